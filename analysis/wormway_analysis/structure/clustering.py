"""Clusters of units on any chosen descriptors (section 5 of the earGram paper)."""

import functools
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.structure.labels import by_landmarks, choose_landmarks, largest_first
from wormway_analysis.structure.qt import qt_clusters
from wormway_analysis.structure.scaling import scaled_points

AUTO_DIAMETER = 1.5  # two units taken at random are √2 apart, in the root mean square
AUTO_SIZE_SHARE = 0.02  # of the units
CORE_SHARE = 0.75  # of the units, that DBSCAN's automatic radius makes dense enough
MIN_RADIUS = 1e-3
RADIUS_SAMPLE = 500

FEWEST, MOST = 2, 9  # clusters that the elbow rule may choose
DECIMALS = 4  # scikit-learn warns of points that it can't tell apart, so make those equal
FINAL_RUNS = 4

_libraries = functools.cache(ThreadpoolController)  # first called once scikit-learn's are loaded


def cluster_units(descriptors: Descriptors, settings: Settings) -> Int32s:
    """The cluster of each unit, from 0 and largest first, or OUTLIER."""
    points = scaled_points(descriptors, settings.cluster_by)
    if settings.unit_clustering == "kmeans":
        return largest_first(kmeans_clusters(points, settings.unit_clusters))
    size = settings.cluster_size or min(len(points), max(3, round(AUTO_SIZE_SHARE * len(points))))
    radius = settings.cluster_radius
    if settings.unit_clustering == "qt":
        return qt_clusters(points, AUTO_DIAMETER if radius is None else radius, size)
    radius = max(_auto_radius(points, size) if radius is None else radius, MIN_RADIUS)
    labels = by_landmarks(partial(_dbscan, radius), points, reach=radius, size=size)
    return largest_first(labels, size)


def _dbscan(radius: float, points: Float64s, size: int) -> Int32s:
    from sklearn.cluster import DBSCAN  # slow to import, and playing never needs it

    # A tree's distances are exact, and it starts no threads.
    model = DBSCAN(radius, min_samples=size, algorithm="ball_tree")
    labels: Int32s = model.fit_predict(points).astype(np.int32)
    return labels


def _auto_radius(points: Float64s, size: int) -> float:
    """The radius within which most units have `size` units, themselves among them."""
    sample = choose_landmarks(points, RADIUS_SAMPLE)
    rank = int(np.clip(size * len(sample) // len(points), 2, len(sample))) - 1
    reaches = np.partition(cdist(sample, sample), rank, axis=1)[:, rank]
    return float(np.quantile(reaches, CORE_SHARE))


def kmeans_clusters(points: Float64s, count: int | None = None) -> Int32s:
    """k-means with `count` clusters or else by the elbow rule, unless fewer rows differ."""
    from sklearn.cluster import KMeans  # slow to import, and playing never needs it

    sample = choose_landmarks(points).round(DECIMALS)
    distinct = len(np.unique(sample, axis=0))
    most = int(np.clip(len(sample) // 3, FEWEST, MOST))  # a unit each is no clustering

    def distortion(k: int) -> float:
        return float(KMeans(k, random_state=0).fit(sample).inertia_) if k < distinct else 0.0

    # Threads cost more than they save here, and make the sums depend on the machine.
    with _libraries().limit(limits=1):
        count = count or _elbow([distortion(k) for k in range(FEWEST - 1, most + 2)])
        model = KMeans(min(count, distinct), n_init=FINAL_RUNS, random_state=0).fit(sample)
        labels: Int32s = model.predict(points.round(DECIMALS))
    return labels


def _elbow(distortions: list[float]) -> int:
    """Given the distortions of 1, 2, ... clusters, the count that lies furthest below the chord."""
    # On a linear scale the first splits dwarf the rest, and the bend always comes early.
    curve = np.log(np.maximum(distortions, 10.0**-DECIMALS))
    below_chord = np.linspace(curve[0], curve[-1], len(curve)) - curve
    return FEWEST + int(np.argmax(below_chord[1:-1]))
