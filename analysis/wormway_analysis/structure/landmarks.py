"""Clustering a long source by way of a sample of its units."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.frames.distance import nearest_centres
from wormway_analysis.snapshot.unit_schema import OUTLIER

MAX_LANDMARKS = 2000


def choose_landmarks(points: Float64s, most: int = MAX_LANDMARKS) -> Float64s:
    """Some of the points, in order. At random: an even stride could fall in step with the bar."""
    return points[np.sort(np.random.default_rng(0).permutation(len(points))[:most])]


def by_landmarks(
    cluster: Callable[[Float64s, int], Int32s], points: Float64s, *, reach: float, size: int
) -> Int32s:
    """`cluster(points, size)`, or for many points the label of each one's nearest landmark.

    A point with no landmark within `reach` is an outlier. `size` is a number of units, so it
    shrinks with the sample.
    """
    if len(points) <= MAX_LANDMARKS:
        return cluster(points, size)
    landmarks = choose_landmarks(points)
    labels = cluster(landmarks, -(-size * len(landmarks) // len(points)))
    nearest = nearest_centres(points, landmarks, np.sum(landmarks**2, axis=1) / 2)
    within_reach = np.linalg.norm(points - landmarks[nearest], axis=1) <= reach
    return np.where(within_reach, labels[nearest], OUTLIER)
