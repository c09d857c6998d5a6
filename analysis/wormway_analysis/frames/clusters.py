"""Spectral clusters of frames (sections 3.5 and 4.2.1 of the paper)."""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2, vq
from threadpoolctl import threadpool_limits

from wormway_analysis.arrays import Bools, Float32s, Float64s, Int32s
from wormway_analysis.frames.distance import distance_matrix
from wormway_analysis.frames.laplacian import lowest_modes
from wormway_analysis.frames.partition import nearest_centres
from wormway_analysis.snapshot.schema import NO_CLUSTER
from wormway_analysis.snapshot.settings import MAX_CLUSTERS

MIN_FRAMES = 10
MIN_GRAINS = 4
LANDMARKS = 1000
ALWAYS_LINKED = 3  # nearest landmarks, whatever the threshold: a loner would count as a cluster
MIN_AUTO_THRESHOLD = 0.05  # below this, frames differ by little more than their phase
KMEANS_RUNS = 4


def find_clusters(
    spectra: Float32s,
    audible: Bools,
    grains: Int32s,
    *,
    count: int | None = None,
    threshold: float | None = None,
) -> Int32s:
    """The `clusters` of `Frames`. Merging the small ones may leave fewer than `count`."""
    clusters = np.full(len(spectra), NO_CLUSTER, np.int32)
    frames = np.flatnonzero(audible)
    # At random, because an even stride could fall in step with a beat.
    chosen = np.sort(np.random.default_rng(0).permutation(frames)[:LANDMARKS])
    graph = _similarity_graph(distance_matrix(spectra[chosen]), threshold)
    with threadpool_limits(1, user_api="blas"):
        labels = _cluster_graph(graph, count)
    placed = labels != NO_CLUSTER
    nearest = nearest_centres(np.sqrt(spectra[frames]), np.sqrt(spectra[chosen[placed]]))
    labels = labels[placed][nearest]
    labels = _merge_small(labels, spectra[frames], np.isin(frames, grains))
    by_size = np.argsort(-np.bincount(labels), kind="stable")
    clusters[frames] = np.argsort(by_size)[labels]
    return clusters


def _similarity_graph(distances: Float32s, threshold: float | None) -> sparse.csr_array:
    """The weighted recurrence plot of equation 10."""
    ranked = np.sort(distances, axis=1)
    last = len(distances) - 1
    if threshold is None:
        # Nine landmarks in ten then have as many neighbours as the smallest cluster has frames.
        typical = np.quantile(ranked[:, min(MIN_FRAMES, last)], 0.9)
        threshold = max(float(typical), MIN_AUTO_THRESHOLD)
    reach = np.maximum(ranked[:, min(ALWAYS_LINKED, last)], threshold)
    linked = distances <= np.maximum.outer(reach, reach)
    return sparse.csr_array(linked * (1 - distances), dtype=np.float64)


def _cluster_graph(graph: sparse.csr_array, count: int | None) -> Int32s:
    """Label the nodes. With more components than clusters, the smallest get NO_CLUSTER."""
    most = int(np.clip(graph.shape[0] // MIN_FRAMES, 1, MAX_CLUSTERS))
    values, vectors = lowest_modes(graph, most + 1)
    count = min(count or 2 * _eigengap(values), most)
    lengths = np.linalg.norm(vectors[:, :count], axis=1)
    placed = lengths > 0
    labels = np.full(len(vectors), NO_CLUSTER, np.int32)
    labels[placed] = _kmeans(vectors[placed, :count] / lengths[placed, None], count)
    return labels


def _eigengap(values: Float64s) -> int:
    """How many eigenvalues lie below the widest gap, or all of them where there is no gap."""
    gaps = np.diff(values)
    return int(np.argmax(gaps)) + 1 if gaps.any() else len(values)


def _kmeans(points: Float64s, count: int) -> Int32s:
    """The best of a few runs from k-means++."""
    random = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        runs = [kmeans2(points, count, minit="++", rng=random)[0] for _ in range(KMEANS_RUNS)]
    labels: Int32s = min((vq(points, run) for run in runs), key=lambda fit: fit[1] @ fit[1])[0]
    return labels


def _merge_small(labels: Int32s, spectra: Float32s, is_grain: Bools) -> Int32s:
    """Merge each cluster that is too small to play into the one with the nearest centroid."""
    while True:
        names, compact, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        labels = compact.astype(np.int32)
        small = (sizes < MIN_FRAMES) | (np.bincount(labels, is_grain) < MIN_GRAINS)
        if len(names) == 1 or not small.any():
            return labels
        smallest = np.argmin(np.where(small, sizes, np.inf))
        centroids = np.array([spectra[labels == label].mean(axis=0) for label in range(len(names))])
        distances = distance_matrix(centroids)[smallest]
        distances[smallest] = np.inf
        labels[labels == smallest] = np.argmin(distances)
