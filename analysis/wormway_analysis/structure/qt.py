"""Quality-threshold clustering (Heyer, Kruglyak and Yooseph).

Every unit seeds a candidate, which takes in the unit that widens it least for as long as it fits
the diameter. The largest candidate becomes a cluster, and the rest start again.
"""

from typing import Literal

import numpy as np

from wormway_analysis.arrays import Bools, Float32s, Float64s, Int32s
from wormway_analysis.jit import compiled
from wormway_analysis.snapshot.unit_schema import OUTLIER
from wormway_analysis.structure.labels import largest_first
from wormway_analysis.structure.landmarks import by_landmarks

NO_DIRECTION = 1e-4  # a vector shorter than this is rounding error


def qt_clusters(
    points: Float64s,
    diameter: float,
    least_size: int,
    *,
    metric: Literal["euclidean", "cosine"] = "euclidean",
) -> Int32s:
    """The cluster of each row, largest first, or OUTLIER. Ties go to the lowest index."""
    if metric == "cosine":
        # Between unit vectors, the cosine distance is half the square of the Euclidean.
        points, diameter = _directions(points), np.sqrt(2 * diameter)

    def cluster(sample: Float64s, size: int) -> Int32s:
        return _take_clusters(_squared_distances(sample), np.float32(diameter**2), size)

    return largest_first(by_landmarks(cluster, points, reach=diameter, size=least_size), least_size)


def _directions(points: Float64s) -> Float64s:
    """Unit vectors. Rows with no direction share an extra axis, square to all the others."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    aimless = lengths < NO_DIRECTION
    return np.hstack([points / np.where(aimless, np.inf, lengths), aimless])


@compiled()
def _squared_distances(points: Float64s) -> Float32s:
    squares = np.empty((len(points), len(points)), np.float32)
    for row in range(len(points)):
        for column in range(row + 1):
            total = 0.0
            for axis in range(points.shape[1]):
                total += (points[row, axis] - points[column, axis]) ** 2
            squares[row, column] = squares[column, row] = total
    return squares


@compiled()
def _take_clusters(distances: Float32s, limit: np.float32, least_size: int) -> Int32s:
    """A candidate grows as before unless it loses a member, so most are grown only once."""
    count = len(distances)
    labels = np.full(count, OUTLIER, np.int32)
    members = np.zeros((count, count), np.bool_)  # of each seed's candidate
    sizes = np.zeros(count, np.int32)  # 0 where the candidate has yet to be grown
    for label in range(count):
        best = -1
        for seed in range(count):
            if labels[seed] == OUTLIER:
                if sizes[seed] == 0:
                    sizes[seed] = _grow(distances, limit, labels, seed, members[seed])
                if best < 0 or sizes[seed] > sizes[best]:
                    best = seed
                    if sizes[best] == count:
                        break
        if best < 0 or sizes[best] < least_size:
            break
        for unit in range(count):
            if members[best, unit]:
                labels[unit] = label
                for seed in range(count):
                    if members[seed, unit]:
                        sizes[seed] = 0
    return labels


@compiled()
def _grow(distances: Float32s, limit: np.float32, labels: Int32s, seed: int, members: Bools) -> int:
    pool = np.flatnonzero(labels == OUTLIER)
    widths = np.zeros(len(pool), np.float32)
    members[:] = False
    left, size, newest = len(pool), 0, seed
    while newest >= 0:
        members[newest] = True
        size += 1
        row, kept, least, newest = distances[newest], 0, np.inf, -1
        for place in range(left):
            unit = pool[place]
            width = max(widths[place], row[unit])
            if width <= limit and not members[unit]:
                pool[kept], widths[kept] = unit, width
                kept += 1
                if width < least:
                    least, newest = width, unit
        left = kept
    return size
