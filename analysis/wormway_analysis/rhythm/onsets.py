"""The onset function of the similarity matrix, and its peaks (section 3.3 of the paper)."""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.frames.distance import pair_distances
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.rhythm.peaks import spaced_peaks

MEDIAN_FRAMES = 5
MIN_GAP_SECONDS = 0.1
MIN_HEIGHT = 0.04  # above the ripple of hiss; low tones and rumble ripple more
RIPPLE_SECONDS = 2.0
RIPPLE_PERCENTILE = 75  # half of the function is zero, so this is the median of the rest
RIPPLE_FACTOR = 8.0


def onset_function(spectra: Float32s, levels: Float32s) -> Float32s:
    """Each frame's distance from the one before, less its running median. 0 in silence."""
    frames = np.arange(len(spectra))
    steps = pair_distances(spectra, np.maximum(frames - 1, 0), frames)
    excess = steps - ndimage.median_filter(steps, MEDIAN_FRAMES, mode="mirror")
    function: Float32s = np.maximum(excess, 0) * sounding(levels)
    return function


def pick_onsets(function: Float32s, frame_rate: float) -> Int32s:
    """The rising frames at which the onset function stands clear of its own ripple."""
    span = min(len(function), 1 + round(RIPPLE_SECONDS * frame_rate))
    ripple = ndimage.percentile_filter(function, RIPPLE_PERCENTILE, span)
    heights = np.maximum(MIN_HEIGHT, RIPPLE_FACTOR * ripple)
    return spaced_peaks(function, heights, MIN_GAP_SECONDS * frame_rate).astype(np.int32)
