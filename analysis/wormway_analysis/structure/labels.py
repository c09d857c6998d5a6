"""What the ways of clustering units share: numbering the classes, and sampling a long source."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float64s, Int32s, Int64s
from wormway_analysis.frames.distance import nearest_centres
from wormway_analysis.snapshot.unit_schema import OUTLIER

MAX_LANDMARKS = 2000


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


def choose_landmarks(points: Float64s, most: int = MAX_LANDMARKS) -> Float64s:
    """Some of the points, in order. At random: an even stride could fall in step with the bar."""
    return points[np.sort(np.random.default_rng(0).permutation(len(points))[:most])]


def by_landmarks(
    cluster: Callable[[Float64s, int], Int32s],
    points: Float64s,
    *,
    reach: float,
    size: int,
    most: int = MAX_LANDMARKS,
) -> Int32s:
    """`cluster(points, size)`, or for many points the label of each one's nearest landmark.

    A point with no landmark within `reach` is an outlier. `size` is a number of units, so it
    shrinks with the sample.
    """
    if len(points) <= MAX_LANDMARKS:
        return cluster(points, size)
    landmarks = choose_landmarks(points, most)
    labels = cluster(landmarks, -(-size * len(landmarks) // len(points)))
    nearest = nearest_centres(points, landmarks, np.sum(landmarks**2, axis=1) / 2)
    within_reach = np.linalg.norm(points - landmarks[nearest], axis=1) <= reach
    return np.where(within_reach, labels[nearest], OUTLIER)
