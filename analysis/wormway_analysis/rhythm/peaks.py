"""Peak picking. scipy.signal has it too, but takes longer to import than a song to analyse."""

import math

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Int64s


def spaced_peaks(curve: Float32s, heights: Float32s, gap: float) -> Int64s:
    """The places, `gap` or more apart, where `curve` is above `heights` and highest around."""
    reach = max(1, math.ceil(gap) - 1)
    highest = ndimage.maximum_filter1d(curve, 2 * reach + 1, mode="constant")
    peaks = np.flatnonzero((curve == highest) & (curve > heights))
    # Only ties can be closer than the gap.
    return peaks[np.diff(peaks, prepend=-reach - 1) > reach]
