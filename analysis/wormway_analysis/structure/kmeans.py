"""k-means, with the elbow rule for the number of clusters."""

import functools

import numpy as np
from threadpoolctl import ThreadpoolController

from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.structure.landmarks import choose_landmarks

FEWEST, MOST = 2, 9  # clusters that the elbow rule may choose
DECIMALS = 4  # scikit-learn warns of points that it can't tell apart, so make those equal
FINAL_RUNS = 4

_libraries = functools.cache(ThreadpoolController)  # first called once scikit-learn's are loaded


def kmeans_clusters(points: Float64s, count: int | None = None) -> Int32s:
    """The cluster of each row: `count` of them, unless fewer rows differ."""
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
    sag = np.linspace(curve[0], curve[-1], len(curve)) - curve
    return FEWEST + int(np.argmax(sag[1:-1]))
