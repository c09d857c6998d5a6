"""Finding the stretches of a recording that are copies of earlier ones, as in a pasted loop."""

import numpy as np

from wormway.modes.montage.envelopes import Envelopes
from wormway_analysis.base.arrays import Int64s

_DETAIL_SECONDS, _SHORTEST_SECONDS, _COMPARED_SECONDS = 0.2, 1.0, 1.5
_LAGS, _SOME, _SAME = 4, 0.08, 0.55  # so many are tried; correlations over all, and at one place


def originals(envelopes: Envelopes, rows: Int64s) -> Int64s:
    """For each row, the earliest with the same sound. No two takes share their quick wavering."""
    detail = envelopes.bands - envelopes.mean(envelopes.bands, _DETAIL_SECONDS)
    detail /= np.sqrt(envelopes.mean(np.square(detail), 2 * _DETAIL_SECONDS).clip(0) + 1e-3)
    count, shortest = len(detail), envelopes.steps(_SHORTEST_SECONDS)
    spectrum = np.square(np.abs(np.fft.rfft(detail, 2 << count.bit_length(), axis=0))).sum(axis=1)
    likeness = np.fft.irfft(spectrum)[:count]
    likeness, earlier = likeness / (likeness[0] + 1e-9), np.arange(count)
    likeness[:shortest] = 0
    for _ in range(_LAGS):
        if likeness[lag := int(likeness.argmax())] < _SOME:
            break
        likeness[lag - shortest // 2 : lag + shortest // 2 + 1] = 0
        alike = envelopes.mean((detail[lag:] * detail[:-lag]).mean(axis=1), _COMPARED_SECONDS)
        copies = np.flatnonzero(alike > _SAME)
        earlier[copies + lag] = np.minimum(earlier[copies + lag], copies)
    for _ in range(count.bit_length()):  # each pass halves the way to the first
        earlier = earlier[earlier]
    return earlier[rows]
