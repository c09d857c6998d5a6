"""The outline of a waveform."""

from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.views.thinning import bounds_of


class Peaks(NamedTuple):
    bounds: Int64s  # (columns + 1,): the first sample of each column, and the end of the last
    lows: Float32s
    highs: Float32s


def waveform_peaks(audio: Float32s, columns: int = 2000) -> Peaks:
    """The extremes of each column over all channels of (channels, samples), or of a slice of it."""
    bounds = bounds_of(audio.shape[1], columns)
    lows = np.min([np.minimum.reduceat(channel, bounds[:-1]) for channel in audio], axis=0)
    highs = np.max([np.maximum.reduceat(channel, bounds[:-1]) for channel in audio], axis=0)
    return Peaks(bounds, lows, highs)
