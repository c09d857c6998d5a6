"""The mean similarity of frames at each lag (equation 8 of the paper)."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.frames.distance import pair_distances
from wormway_analysis.frames.spectrum import sounding

MAX_LAG_SECONDS = 12.0  # two bars of the slowest music
MAX_PAIRS = 1 << 18
GOLDEN_RATIO = (1 + 5**0.5) / 2


def beat_spectrum(spectra: Float32s, levels: Float32s, frame_rate: float) -> Float32s:
    """From lag 0 up, over the pairs of frames that both sound; 0 at a lag that has none."""
    audible = sounding(levels)
    lags = np.arange(min(len(spectra), 1 + round(MAX_LAG_SECONDS * frame_rate)))
    firsts = np.flatnonzero(audible)
    if len(firsts) * len(lags) > 4 * MAX_PAIRS:
        # An even stride could lock to the beat; steps of the golden ratio lock to nothing.
        places = np.arange(max(1, MAX_PAIRS // len(lags))) * GOLDEN_RATIO % 1
        firsts = firsts[(np.sort(places) * len(firsts)).astype(np.int64)]
    rows, pair_lags = np.nonzero(np.pad(audible, (0, len(lags)))[firsts[:, None] + lags])
    similarities = 1 - pair_distances(spectra, firsts[rows], firsts[rows] + pair_lags)
    totals = np.bincount(pair_lags, similarities, len(lags))
    return (totals / np.maximum(np.bincount(pair_lags, minlength=len(lags)), 1)).astype(np.float32)
