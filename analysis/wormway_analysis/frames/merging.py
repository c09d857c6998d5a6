"""Merging the clusters that are too small to play (section 4.2.1 of the paper)."""

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s
from wormway_analysis.frames.distance import pair_distances

MIN_FRAMES = 10
MIN_GRAINS = 4


def merge_small(labels: Int32s, spectra: Float32s, is_grain: Bools, *, most: int) -> Int32s:
    """Label the frames anew, from 0 and largest first, with at most `most` clusters.

    The smallest goes first, into the cluster with the nearest centroid.
    """
    _, compact, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    grains = np.bincount(compact, is_grain)
    sums = np.column_stack([np.bincount(compact, band) for band in spectra.T])
    homes = np.arange(len(sizes))
    while len(left := np.unique(homes)) > 1:
        is_small = (sizes[left] < MIN_FRAMES) | (grains[left] < MIN_GRAINS)
        spare = left if len(left) > most else left[is_small]
        if len(spare) == 0:
            break
        guest = spare[np.argmin(sizes[spare])]
        hosts = left[left != guest]
        centroids = (sums / sizes[:, None]).astype(np.float32)
        host = hosts[np.argmin(pair_distances(centroids, guest, hosts))]
        for totals in (sizes, grains, sums):
            totals[host] += totals[guest]
        homes[homes == guest] = host
    by_size = np.argsort(-np.bincount(homes[compact]), kind="stable")
    return np.argsort(by_size).astype(np.int32)[homes[compact]]
