"""Numbering the classes of units."""

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.snapshot.unit_schema import OUTLIER


def in_order_of_appearance(codes: Int32s | Int64s) -> Int32s:
    """Equal codes get equal numbers, from 0."""
    _, firsts, classes = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts)).astype(np.int32)[classes]


def largest_first(labels: Int32s, least_size: int = 1) -> Int32s:
    """Number clusters by falling size, then by first unit. Those too small become outliers."""
    names, firsts, clusters, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    sizes[names == OUTLIER] = 0
    ranks = np.argsort(np.lexsort((firsts, -sizes)))
    return np.where(sizes >= least_size, ranks, OUTLIER).astype(np.int32)[clusters]


def with_outliers_apart(labels: Int32s) -> Int32s:
    """Each outlier becomes a class of its own."""
    outliers = labels == OUTLIER
    return np.where(outliers, labels.max() + np.cumsum(outliers), labels).astype(np.int32)
