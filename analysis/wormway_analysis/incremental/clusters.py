"""Online clustering: a new frame joins the nearest cluster, and a new sound starts its own."""

import numpy as np
from scipy import sparse

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.clusters import MIN_FRAMES, MIN_GRAINS
from wormway_analysis.snapshot.schema import NO_CLUSTER
from wormway_analysis.snapshot.settings import MAX_CLUSTERS

SIMILAR = 0.95  # the product of two spectra's roots: a distance of about a quarter
MOST_SEEDS = 512


def relabelled(
    labels: Int32s, spectra: Float32s, audible: Bools, is_grain: Bools, *, recent: int, most: int
) -> Int32s:
    """Give each audible frame a label. One that it has stays, unless its cluster has dwindled.

    Frames from `recent` on may also leave to found a cluster, while there are fewer than `most`.
    """
    labels = np.where(audible, labels, np.int32(NO_CLUSTER))
    is_viable = (_sizes(labels) >= MIN_FRAMES) & (_sizes(labels[is_grain]) >= MIN_GRAINS)
    labels[~is_viable[labels]] = NO_CLUSTER
    names, centres = np.flatnonzero(is_viable).tolist(), _centres(labels, spectra)[is_viable]
    frames = np.flatnonzero(audible & ((labels == NO_CLUSTER) | (np.arange(len(labels)) >= recent)))
    roots = np.sqrt(spectra[frames])
    while len(names) < most:
        outliers = np.flatnonzero((roots @ centres.T).max(axis=1, initial=0) < SIMILAR)
        seeds = outliers[_densest(roots[outliers])]
        if len(seeds) < MIN_FRAMES or is_grain[frames[seeds]].sum() < MIN_GRAINS:
            break
        names.append(min(set(range(MAX_CLUSTERS)) - set(names)))
        centres = np.vstack([centres, np.sqrt(spectra[frames[seeds]].mean(axis=0))])
        labels[frames[seeds]] = names[-1]
    unlabelled = labels[frames] == NO_CLUSTER
    nearest = np.take(names, (roots[unlabelled] @ centres.T).argmax(axis=1)) if names else 0
    labels[frames[unlabelled]] = nearest
    if (_sizes(labels[is_grain]) == 0)[labels[audible]].any() and is_grain.any():
        # The seeds took all the grains of the cluster that they left.
        return relabelled(labels, spectra, audible, is_grain, recent=len(labels), most=0)
    return labels


def by_size(labels: Int32s) -> Int32s:
    """The `clusters` of `Frames`. A number changes only when one cluster outgrows another."""
    ranks = np.argsort(np.argsort(-_sizes(labels), kind="stable"))
    return np.append(ranks, NO_CLUSTER).astype(np.int32)[labels]


def _sizes(labels: Int32s) -> Int64s:
    return np.bincount(labels + 1, minlength=MAX_CLUSTERS + 1)[1:]


def _centres(labels: Int32s, spectra: Float32s) -> Float32s:
    """The root of each cluster's mean spectrum."""
    columns = np.ones(len(labels), np.float32), labels + 1, np.arange(len(labels) + 1)
    sums = (sparse.csc_array(columns, (MAX_CLUSTERS + 1, len(labels))) @ spectra)[1:]
    return np.asarray(np.sqrt(sums / np.maximum(_sizes(labels), 1)[:, None]), np.float32)


def _densest(roots: Float32s) -> Bools:
    """The rows that are similar to the one that has most such."""
    if not len(roots):
        return np.zeros(0, bool)
    are_similar = roots[:: -(-len(roots) // MOST_SEEDS)] @ roots.T >= SIMILAR
    densest: Bools = are_similar[are_similar.sum(axis=1).argmax()]
    return densest
