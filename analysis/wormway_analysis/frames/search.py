"""The search for each frame's nearest frames, spread out in time.

Candidates wait in a tournament tree, in which a run of neighbouring keys is cheap to change. For n
keys it is an array of 2n: the keys are its second half, and node i is the lesser of 2i and 2i + 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.frames.bound import ROUNDING
from wormway_analysis.frames.distance import divergence, nearest_centres
from wormway_analysis.snapshot.schema import Links

POOL_FRAMES = 8192
BLOCK_FRAMES = 256
BATCH_CELLS = 16

ROOT = 1  # the node that holds the least key

_SAMPLED = 512  # of a pool
CELL_FRAMES = 96  # on average
KMEANS_ROUNDS = 2


class Spread(NamedTuple):
    """Least distances in time, in frames. Both are 1 or more."""

    gap: int  # from a frame to its targets
    spacing: int  # between the targets of one frame


def search(
    spectra: Float32s,
    vectors: Float32s,
    sources: Int32s,
    targets: Int32s,
    spread: Spread,
    links: Links,
    *,
    pool_size: int = POOL_FRAMES,
    report: Callable[[float], None] = lambda _done: None,
) -> None:
    """Fill the rows of `sources` in `links` with frames of `targets`. Both lists rise.

    A row takes the nearest target, then the nearest that `spread` still allows, and so on. This
    is exact for up to `pool_size` targets. Beyond that, similar sources share a pool of that many.
    """
    if len(sources) == 0 or len(targets) == 0:
        return

    def link(frames: Int32s, pool: Int32s, pool_vectors: Float32s) -> None:
        for block in chunks(len(frames), BLOCK_FRAMES):
            products = vectors[frames[block]] @ pool_vectors.T
            rows, keys = frames[block], np.empty(3 * len(pool), np.float32)
            places, table = np.searchsorted(pool, rows), (links.targets, links.distances)
            _link_rows(spectra, rows, pool, places, products, spread, keys, *table)

    if len(targets) <= pool_size:
        target_vectors = vectors[targets]
        blocks = chunks(len(sources), BLOCK_FRAMES)
        on_all_cores(lambda block: link(sources[block], targets, target_vectors), blocks, report)
        return

    cells, centres = partition(np.sqrt(spectra[sources]))
    target_roots = np.sqrt(spectra[targets])

    def link_cells(batch: slice) -> None:
        pools = pools_around(centres[batch], target_roots, pool_size)
        for cell, pool in zip(cells[batch], pools, strict=True):
            link(sources[cell], targets[pool], vectors[targets[pool]])

    on_all_cores(link_cells, chunks(len(cells), BATCH_CELLS), report)


@compiled()
def _link_rows(
    spectra: Float32s,
    sources: Int32s,
    pool: Int32s,
    places: Int64s,  # of the sources, in the pool
    products: Float32s,
    spread: Spread,
    keys: Float32s,
    targets: Int32s,
    distances: Float32s,
) -> None:
    """Best first: a key is a frame's bound until it wins once, and then its true divergence."""
    size = len(pool)
    tree, measured = keys[: 2 * size], keys[2 * size :]
    for row in range(len(sources)):
        source = sources[row]
        _fill(tree, measured, products[row])
        _exclude(tree, pool, places[row], source, spread.gap)
        found = 0
        while found < targets.shape[1] and tree[ROOT] < np.inf:
            # Ties are broken at random, or identical frames would all link to the first few.
            node = winner(tree, _tie_breaker(source, found))
            place = node - size
            if measured[place] < 0:
                measured[place] = divergence(spectra, source, pool[place])
                if measured[place] - ROUNDING > tree[node]:
                    tree[node] = measured[place] - ROUNDING
                    replay(tree, node, node)
                    continue
            _insert(targets, distances, source, found, pool[place], np.sqrt(measured[place]))
            _exclude(tree, pool, place, pool[place], spread.spacing)
            found += 1


@inlined(fastmath=True)
def _fill(tree: Float32s, measured: Float32s, products: Float32s) -> None:
    """By slices that can't overlap, so that the loops vectorise."""
    keys, end = tree[len(products) :], len(products)
    for place in range(len(keys)):
        keys[place] = max(np.float32(1) - products[place], np.float32(ROUNDING))
    measured.fill(-1)
    while end > ROOT:
        first = (end + 1) // 2
        nodes, below = tree[first:end], tree[2 * first : 2 * end]
        for node in range(len(nodes)):
            nodes[node] = min(below[2 * node], below[2 * node + 1])
        end = first


@inlined()
def _exclude(tree: Float32s, pool: Int32s, place: int, frame: int, reach: int) -> None:
    """Rule out the frames nearer in time than `reach` to `frame`, which belongs at `place`."""
    low = high = place
    while low > 0 and frame - pool[low - 1] < reach:
        low -= 1
    while high < len(pool) and pool[high] - frame < reach:
        high += 1
    for node in range(len(pool) + low, len(pool) + high):
        tree[node] = np.inf
    replay(tree, len(pool) + low, len(pool) + high - 1)


@inlined()
def _insert(
    targets: Int32s, distances: Float32s, row: int, filled: int, target: int, distance: float
) -> None:
    """Add a link to a row in order; ties can arrive slightly out of it."""
    slot = filled
    while slot > 0 and distances[row, slot - 1] > distance:
        targets[row, slot], distances[row, slot] = targets[row, slot - 1], distances[row, slot - 1]
        slot -= 1
    targets[row, slot], distances[row, slot] = target, distance


@inlined()
def _tie_breaker(source: int, found: int) -> int:
    """Bits that look random, by multiplicative hashing."""
    return ((source * 40503 + found * 9973 + 1) * 0x1E3779B97F4A7C15) >> 32


@inlined()
def replay(tree: Float32s, first: int, last: int) -> None:
    """Bring the tree up to date after a change in the nodes from `first` to `last`, inclusive."""
    while last > ROOT:
        first, last = max(first // 2, ROOT), last // 2
        for node in range(last, first - 1, -1):
            tree[node] = min(tree[2 * node], tree[2 * node + 1])


@inlined()
def winner(tree: Float32s, bits: int) -> int:
    """The node of the least key. The bits of `bits` settle ties, one for each round."""
    node = ROOT
    while 2 * node < len(tree):
        left, right = tree[2 * node], tree[2 * node + 1]
        node = 2 * node + (bits & 1 if left == right else int(right < left))
        bits >>= 1
    return node


def partition(roots: Float32s) -> tuple[list[Int64s], Float32s]:
    """Cells of similar rows, by a few rounds of spherical k-means, and the centre of each.

    `roots` are the square roots of spectra: unit vectors, whose product falls with their distance.
    """
    rows = np.arange(len(roots))
    centres = np.random.default_rng(0).choice(roots, -(-len(roots) // CELL_FRAMES), replace=False)
    for _ in range(KMEANS_ROUNDS):
        _, labels = np.unique(nearest_centres(roots, centres), return_inverse=True)
        members = sparse.csr_array((np.ones(len(roots), np.float32), (labels, rows)))
        sums = members @ roots
        centres = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return np.split(members.indices, members.indptr[1:-1]), centres


def pools_around(centres: Float32s, roots: Float32s, size: int) -> list[Int64s]:
    """For each centre, the rising indices of the `size` rows that are nearest to it."""
    pools, stride = [], max(size // _SAMPLED, 1)
    for row in centres @ roots.T:  # a sample tells which rows are worth sorting
        sample, rank = row[::stride], min(size * 5 // (4 * stride), len(row) // stride - 1)
        near = np.flatnonzero(row >= np.partition(sample, -rank - 1)[-rank - 1])
        near = near if len(near) > size else np.arange(len(row))
        pools.append(np.sort(near[np.argpartition(row[near], -size)[-size:]]))
    return pools
