"""A sound as a point: its spectrum through its attack and its decay, whatever its level.

The scale is the same for every source, so points from different ones can be compared.
"""

import weakref

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.snapshot.unit_schema import Segments

# Rows of the curves, from the attack. The windows double from 23 ms; the last takes all the rest.
EDGES = np.array([0, 2, 4, 8, 16, 32, 64, 128, 256])
ATTACK_SHARE = 1e-3  # of the greatest power: where the sound begins
COMPRESSION = 0.15  # of powers, so that a quiet band or a tail still counts
SPECTRUM_WEIGHT = 1.25
BANDS = 24

_known = weakref.WeakKeyDictionary[Segments, Float32s]()


def signature(bark: Float32s) -> Float32s:
    """Of the rows of a Bark curve."""
    powers = bark.sum(axis=1)
    peak = max(float(powers.max()), 1e-30)
    sound = bark[np.argmax(powers >= ATTACK_SHARE * peak) :]
    firsts = EDGES[:-1][EDGES[:-1] < len(sound)]
    rows = np.zeros((len(EDGES), BANDS), np.float32)
    rows[: len(firsts)] = np.add.reduceat(sound, firsts) / peak
    rows[-1] = rows.sum(axis=0) / max(rows.sum(), 1e-30)
    rows[:-1] /= np.diff(EDGES)[:, None]
    rows **= COMPRESSION
    rows[-1] *= SPECTRUM_WEIGHT
    return rows.ravel()


def signatures(segments: Segments, rows: Int64s) -> Float32s:
    """Of each pair of a first row of the curves, and the row after the last."""
    points = np.empty((len(rows), len(EDGES) * BANDS), np.float32)
    for point, (first, end) in zip(points, rows.tolist(), strict=True):
        point[:] = signature(segments.curves.bark[first:end])
    return points


def unit_signatures(segments: Segments) -> Float32s:
    if segments not in _known:
        _known[segments] = signatures(segments, segments.curve_rows)
    return _known[segments]


def brightness_and_length(points: Float32s) -> Float32s:
    rows = points.reshape(len(points), len(EDGES), BANDS)
    brightness = rows[:, -1] @ np.arange(BANDS, dtype=np.float32) / (rows[:, -1].sum(axis=1) + 1e-9)
    return np.column_stack([brightness, rows[:, :-1].max(axis=2).sum(axis=1)])
