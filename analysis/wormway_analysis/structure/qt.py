"""Quality-threshold clustering (Heyer, Kruglyak and Yooseph).

Every unit seeds a candidate, which takes in the unit that widens it least for as long as it fits
the diameter. The largest candidate becomes a cluster, and the rest start again.
"""

from functools import partial
from typing import Literal

import numpy as np

from wormway_analysis.base.arrays import Bools, Float64s, Int32s
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.snapshot.unit_schema import OUTLIER
from wormway_analysis.structure.labels import MAX_LANDMARKS, by_landmarks, largest_first

NO_DIRECTION = 1e-4  # a vector shorter than this is rounding error
NEVER = np.iinfo(np.int32).max  # as a distance, beyond any diameter


def qt_clusters(
    points: Float64s,
    diameter: float,
    least_size: int,
    *,
    metric: Literal["euclidean", "cosine"] = "euclidean",
    landmarks: int = MAX_LANDMARKS,
) -> Int32s:
    """The cluster of each row, largest first, or OUTLIER. Ties go to the lowest index."""
    if metric == "cosine":
        # Between unit vectors, the cosine distance is half the square of the Euclidean.
        points, diameter = _directions(points), np.sqrt(2 * diameter)
    labels = by_landmarks(
        partial(_exact, diameter), points, reach=diameter, size=least_size, most=landmarks
    )
    return largest_first(labels, least_size)


def _directions(points: Float64s) -> Float64s:
    """Unit vectors. Rows with no direction share an extra axis, square to all the others."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    is_zero = lengths < NO_DIRECTION
    return np.hstack([points / np.where(is_zero, np.inf, lengths), is_zero])


def _exact(diameter: float, points: Float64s, least_size: int) -> Int32s:
    """The kernels sweep whole rows of distances, so make those anew as the units thin out."""
    limit = int(np.float32(diameter**2).view(np.int32))
    labels = np.full(len(points), OUTLIER, np.int32)
    while len(left := np.flatnonzero(labels == OUTLIER)):
        found = _cluster_half(_distance_keys(points[left]), limit, least_size)
        taken = found != OUTLIER
        labels[left[taken]] = labels.max() + 1 + found[taken]
        if 2 * taken.sum() < len(left):
            break
    return labels


@compiled(allocates=True)
def _distance_keys(points: Float64s) -> Int32s:
    """The bits of the squared distances. They sort alike, and a search of integers vectorises."""
    squares = np.empty((len(points), len(points)), np.float32)
    for row in range(len(points)):
        for column in range(row + 1):
            total = 0.0
            for axis in range(points.shape[1]):
                total += (points[row, axis] - points[column, axis]) ** 2
            squares[row, column] = squares[column, row] = total
    return squares.view(np.int32)


@compiled(allocates=True)
def _cluster_half(distances: Int32s, limit: int, least_size: int) -> Int32s:
    """Take clusters until they hold half of the units, or the next would be too small.

    A candidate would grow as before unless it has lost a member, so it is kept until then.
    """
    count = len(distances)
    labels = np.full(count, OUTLIER, np.int32)
    members = np.zeros((count, count), np.bool_)  # of each seed's candidate
    sizes = np.zeros(count, np.int32)  # 0 where the candidate has yet to be grown
    in_reach = (distances <= limit).sum(axis=1)  # no candidate outgrows its seed's neighbourhood
    label = taken = 0
    while 2 * taken < count:
        best, most = -1, max(least_size - 1, 0)
        for seed in range(count):
            if labels[seed] == OUTLIER and in_reach[seed] > most:
                sizes[seed] = sizes[seed] or _grow(distances, limit, labels, seed, members[seed])
                if sizes[seed] > most:
                    best, most = seed, sizes[seed]
        if best < 0:
            break
        for unit in np.flatnonzero(members[best]):
            labels[unit] = label
            for seed in range(count):
                if distances[unit, seed] <= limit:
                    in_reach[seed] -= 1
                    sizes[seed] *= not members[seed, unit]
        label, taken = label + 1, taken + most
    return labels


@inlined()
def _grow(distances: Int32s, limit: int, labels: Int32s, seed: int, members: Bools) -> int:
    """Mark the members of the seed's candidate, and count them."""
    widths = np.empty(len(labels), np.int32)  # from each unit to the member furthest from it
    for unit in range(len(labels)):
        widths[unit] = 0 if labels[unit] == OUTLIER else NEVER
        members[unit] = False
    newest, size = seed, 1
    while True:
        members[newest], widths[newest] = True, NEVER
        least = _widen(widths, distances[newest])
        if least > limit:
            return size
        newest, size = _first_equal(widths, least), size + 1


@inlined()
def _widen(widths: Int32s, distances: Int32s) -> np.int32:
    """Allow for a new member, and give the least width."""
    least = np.int32(NEVER)
    for unit in range(len(widths)):
        widths[unit] = max(widths[unit], distances[unit])
        least = min(least, widths[unit])
    return least


@inlined()
def _first_equal(values: Int32s, value: np.int32) -> int:
    first = np.int32(NEVER)
    for index in range(len(values)):  # an early exit would keep this from vectorising
        first = min(first, np.int32(index if values[index] == value else NEVER))
    return int(first)
