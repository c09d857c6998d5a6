"""The lowest eigenvectors of a graph's normalised Laplacian (equations 11 and 12 of the paper)."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigsh

from wormway_analysis.base.arrays import Float64s

DENSE_NODES = 300  # up to here, a full solution is the quicker


def lowest_modes(weights: sparse.csr_array, count: int) -> tuple[Float64s, Float64s]:
    """Up to `count` rising eigenvalues, and their vectors as columns. No degree may be zero.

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
