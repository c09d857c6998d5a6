"""The coarse partition that keeps the search of a long source short.

It works on `roots`, the square roots of the spectra. They are unit vectors, and the greater their
product, the smaller the Hellinger distance.
"""

import numpy as np
from scipy import sparse

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.frames.parallel import chunks, on_all_cores

CELL_FRAMES = 96  # on average
KMEANS_ROUNDS = 2
CHUNK_FRAMES = 256


def partition(roots: Float32s) -> tuple[list[Int64s], Float32s]:
    """Cells of similar rows, by a few rounds of spherical k-means, and the centre of each."""
    rows = np.arange(len(roots))
    centres = np.random.default_rng(0).choice(roots, -(-len(roots) // CELL_FRAMES), replace=False)
    for _ in range(KMEANS_ROUNDS):
        _, labels = np.unique(nearest_centres(roots, centres), return_inverse=True)
        members = sparse.csr_array((np.ones(len(roots), np.float32), (labels, rows)))
        sums = members @ roots
        centres = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return np.split(members.indices, members.indptr[1:-1]), centres


def nearest_centres(roots: Float32s, centres: Float32s) -> Int32s:
    """The index of the centre that is nearest to each row."""
    nearest = np.empty(len(roots), np.int32)

    def assign(chunk: slice) -> None:
        nearest[chunk] = np.argmax(roots[chunk] @ centres.T, axis=1)

    on_all_cores(assign, chunks(len(roots), CHUNK_FRAMES))
    return nearest


def pools_around(centres: Float32s, roots: Float32s, size: int) -> list[Int64s]:
    """For each centre, the rising indices of the `size` rows that are nearest to it."""
    return [np.sort(np.argpartition(row, size)[:size]) for row in -centres @ roots.T]
