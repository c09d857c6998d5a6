"""Spectral clusters of frames (sections 3.5 and 4.2.1 of the paper)."""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2, vq
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigsh
from threadpoolctl import threadpool_limits

from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int32s
from wormway_analysis.base.parallel import on_all_cores
from wormway_analysis.frames.distance import distance_matrix, nearest_centres, pair_distances
from wormway_analysis.snapshot.schema import NO_CLUSTER
from wormway_analysis.snapshot.settings import MAX_CLUSTERS

LANDMARKS = 1000
ALWAYS_LINKED = 3  # nearest landmarks, whatever the threshold: a loner would count as a cluster
MIN_AUTO_THRESHOLD = 0.05  # below this, frames differ by little more than their phase
KMEANS_RUNS = 4

DENSE_NODES = 300  # up to here, a full solution is the quicker

MIN_FRAMES = 10
MIN_GRAINS = 4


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
    landmarks = spectra[np.sort(np.random.default_rng(0).permutation(frames)[:LANDMARKS])]
    graph = _similarity_graph(distance_matrix(landmarks), threshold)
    most = int(np.clip(len(landmarks) // MIN_FRAMES, 1, MAX_CLUSTERS))
    with threadpool_limits(1, user_api="blas"):
        values, vectors = lowest_modes(graph, most + 1)
    count = min(count or 2 * _eigengap(values), most)
    labels = _label_nodes(graph, vectors[:, :count])
    labels = labels[nearest_centres(np.sqrt(spectra[frames]), np.sqrt(landmarks))]
    clusters[frames] = merge_small(labels, spectra[frames], np.isin(frames, grains), most=count)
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


def _label_nodes(graph: sparse.csr_array, modes: Float64s) -> Int32s:
    """k-means of the modes' normalised rows. A component that has no mode gets its own label."""
    count = modes.shape[1]
    labels: Int32s = count + connected_components(graph, directed=False)[1]
    lengths = np.linalg.norm(modes, axis=1)
    placed = lengths > 0
    labels[placed] = _kmeans(modes[placed] / lengths[placed, None], count)
    return labels


def _eigengap(values: Float64s) -> int:
    """How many eigenvalues lie below the widest gap, or all of them where there is no gap."""
    gaps = np.diff(values)
    return int(np.argmax(gaps)) + 1 if gaps.any() else len(values)


def _kmeans(points: Float64s, count: int) -> Int32s:
    """The best of a few runs from k-means++."""
    labels, errors = np.empty((KMEANS_RUNS, len(points)), np.int32), np.empty(KMEANS_RUNS)

    def run(seed: int) -> None:
        centres, _ = kmeans2(points, count, minit="++", rng=seed)
        labels[seed], residuals = vq(points, centres)
        errors[seed] = residuals @ residuals

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        on_all_cores(run, range(KMEANS_RUNS))
    best: Int32s = labels[np.argmin(errors)]
    return best


def lowest_modes(weights: sparse.csr_array, count: int) -> tuple[Float64s, Float64s]:
    """The lowest `count` eigenvalues of the normalised Laplacian (equations 11 and 12).

    Their vectors are the columns of the second result. No degree may be zero.
    Each component has an eigenvalue of 0, and Lanczos iteration misses repeated ones, so each is
    solved by itself. Among the zeros, the larger components come first.
    """
    scale = sparse.diags_array(weights.sum(axis=1) ** -0.5)
    adjacency = sparse.csr_array(scale @ weights @ scale)  # the identity less the Laplacian
    _, components = connected_components(weights, directed=False)
    values, vectors = [], []
    for component in np.argsort(-np.bincount(components), kind="stable")[:count]:
        nodes = np.flatnonzero(components == component)
        highest, modes = _highest_modes(adjacency[nodes][:, nodes], count)
        highest[0] = 1  # exactly, so that rounding doesn't order the components
        values.append(1 - highest)
        vectors.append(np.zeros((len(components), len(highest))))
        vectors[-1][nodes] = modes
    order = np.argsort(np.concatenate(values), kind="stable")[:count]
    return np.concatenate(values)[order], np.hstack(vectors)[:, order]


def _highest_modes(matrix: sparse.csr_array, count: int) -> tuple[Float64s, Float64s]:
    if matrix.shape[0] <= max(DENSE_NODES, count):
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        try:
            values, vectors = eigsh(matrix, count, which="LA", tol=1e-6, rng=0)
        except ArpackError:  # identical frames can leave it too few distinct eigenvalues
            values, vectors = np.linalg.eigh(matrix.toarray())
    order = np.argsort(-values)[:count]
    return values[order], vectors[:, order]


def merge_small(labels: Int32s, spectra: Float32s, is_grain: Bools, *, most: int) -> Int32s:
    """Merge clusters that are too small to play, and leave at most `most`, largest first.

    The smallest is merged first, into the cluster with the nearest centroid.
    """
    _, compact, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    grains = np.bincount(compact, is_grain)
    sums = np.column_stack([np.bincount(compact, band) for band in spectra.T])
    merged_into = np.arange(len(sizes))
    while len(left := np.unique(merged_into)) > 1:
        is_small = (sizes[left] < MIN_FRAMES) | (grains[left] < MIN_GRAINS)
        spare = left if len(left) > most else left[is_small]
        if len(spare) == 0:
            break
        smallest = spare[np.argmin(sizes[spare])]
        others = left[left != smallest]
        centroids = (sums / sizes[:, None]).astype(np.float32)
        nearest = others[np.argmin(pair_distances(centroids, smallest, others))]
        for totals in (sizes, grains, sums):
            totals[nearest] += totals[smallest]
        merged_into[merged_into == smallest] = nearest
    by_size = np.argsort(-np.bincount(merged_into[compact]), kind="stable")
    return np.argsort(by_size).astype(np.int32)[merged_into[compact]]
