"""Choosing a few of very many things to show."""

import numpy as np

from wormway_analysis.base.arrays import Float64s, Int64s

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def bounds_of(count: int, most: int) -> Int64s:
    """The edges of `most` runs at most, as near as can be of one length, that cover the items."""
    runs = min(count, most)
    return np.arange(runs + 1) * count // max(runs, 1)


def spread(count: int, most: int) -> Int64s:
    """Rising indices: all of them, or else one from each of `most` runs."""
    bounds = bounds_of(count, most)
    return bounds[:-1] + (scattered(len(bounds) - 1) * np.diff(bounds)).astype(np.int64)


def greatest(values: Int64s, most: int) -> Int64s:
    """The indices of the `most` greatest, greatest first. Ties are taken from all over."""
    return np.lexsort((scattered(len(values)), -values))[:most]


def scattered(count: int) -> Float64s:
    """From 0 to 1 by steps of the golden ratio, which can't lock to a beat as a stride would."""
    return np.arange(count, dtype=np.float64) * _GOLDEN_RATIO % 1
