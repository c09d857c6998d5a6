"""What each beat is like, as a point. The squared distance of two unrelated beats is about 1."""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.features import BANDS, LINEAR_BANDS

TIMBRE, RHYTHM, CHROMA, NOTES = slice(0, 16), slice(16, 40), slice(40, 52), slice(52, 100)

_STEPS, _REGISTERS = 6, 4  # of a beat's rhythm
_SHARES = ((TIMBRE, 0.3), (RHYTHM, 0.25), (CHROMA, 0.3), (NOTES, 0.15))
_LEAST_SPREADS = (0.5, 0.1, 0.08, 0.15)  # so that a drum loop's faint pitches are not magnified


def describe_beats(bands: Float32s, edges: Float64s) -> Float32s:
    """For the stretches between rising `edges`, which are in frames. `scaled` comes next."""
    means = _means(bands, edges)
    rises = np.diff(bands, axis=0, prepend=np.float32(0)).clip(0)
    rises = rises.reshape(len(bands), _REGISTERS, -1).mean(axis=2)
    steps = np.interp(np.arange(_STEPS * len(means) + 1) / _STEPS, np.arange(len(edges)), edges)
    rhythm = np.sqrt(3 * _means(rises, steps - 1.5))  # a hit may come a little early
    peaks = np.maximum(means - ndimage.uniform_filter1d(means, 5, axis=1), 0)
    chroma = peaks[:, LINEAR_BANDS : LINEAR_BANDS + 48].reshape(-1, 4, 12).sum(axis=1)
    timbre = means.reshape(len(means), -1, BANDS // TIMBRE.stop).mean(axis=2)
    parts = timbre, rhythm.reshape(len(means), -1), _direction(chroma), _direction(peaks[:, :48])
    return np.hstack(parts, dtype=np.float32)


def scaled(descriptions: Float32s) -> Float32s:
    """Those of a whole source, with each aspect given its share of the distance."""
    profiles = descriptions - np.median(descriptions, axis=0)
    for (aspect, share), least in zip(_SHARES, _LEAST_SPREADS, strict=True):
        spread = np.quantile(np.sum(profiles[:, aspect] ** 2, axis=1), 0.6)
        profiles[:, aspect] *= np.sqrt(share / (2 * max(spread, least)))
    return np.asarray(profiles, np.float32)


def _means(rows: Float32s, edges: Float64s) -> Float32s:
    totals = np.cumulative_sum(rows, axis=0, dtype=np.float64, include_initial=True)
    edges = (edges + 0.5).clip(0, len(rows))
    whole = np.minimum(edges.astype(np.int64), len(rows) - 1)
    sums = np.diff(totals[whole] + (edges - whole)[:, None] * rows[whole], axis=0)
    return np.asarray(sums.clip(0) / np.maximum(np.diff(edges), 1e-3)[:, None], np.float32)


def _direction(rows: Float32s) -> Float32s:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 0.3))
