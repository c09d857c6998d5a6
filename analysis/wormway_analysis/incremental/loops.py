"""The free loops of a growing source. Each stays for as long as its frames do, if there is room."""

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.loops.candidates import FRAMES_PER_CELL, GRID_CELLS, loop_tree
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK, Links, LoopTree

MAX_LOOPS = 1 << 15  # the tree is laid out anew each time
LINKS_PER_FRAME = 4


class Loops:
    def __init__(self, base: LoopTree | None, hop: int) -> None:
        self._hop, self._rng = hop, np.random.default_rng(0)
        self._pairs, self._costs = np.empty((2, 0), np.int64), np.empty(0, np.float32)
        if base is not None:
            base = thinned(base, MAX_LOOPS * 3 // 4)
            self._pairs, self._costs = np.stack([base.starts, base.ends]) // hop, base.costs
        # Where there are too many, the lowest priorities stay, so old loops stay as dense as new.
        self._priorities = self._rng.random(len(self._costs))

    def follow(self, places: Int32s, audible: Bools) -> None:
        """Move each frame to its new place, or -1."""
        self._pairs = places[self._pairs].astype(np.int64)
        self._keep(np.flatnonzero(np.append(audible, False)[self._pairs].all(axis=0)))

    def add(
        self,
        spectra: Float32s,
        levels: Float32s,
        links: Links,
        new: Int32s,
        *,
        targets: Int64s,
        shortest: int,
    ) -> None:
        """Loops of `shortest` frames or more, between the new frames and any of `targets`."""
        if not len(new):
            return
        nearest = links.targets[new, :LINKS_PER_FRAME]
        linked = np.stack([new[np.nonzero(nearest != NO_LINK)[0]], nearest[nearest != NO_LINK]])
        regional = _regional_pairs(spectra, levels, new, targets, shortest)
        pairs = np.sort(np.hstack([linked, regional]), axis=0)
        pairs = pairs[:, pairs[1] - pairs[0] >= shortest]
        self._pairs = np.hstack([self._pairs, pairs])
        self._costs = np.append(self._costs, seam_costs(spectra, levels, *pairs))
        self._priorities = np.append(self._priorities, self._rng.random(pairs.shape[1]))
        if len(self._priorities) > MAX_LOOPS:
            limit = np.partition(self._priorities, MAX_LOOPS)[MAX_LOOPS]
            self._keep(np.flatnonzero(self._priorities < limit))

    def tree(self) -> LoopTree:
        return loop_tree(self._pairs[0] * self._hop, self._pairs[1] * self._hop, self._costs)

    def _keep(self, loops: Int64s) -> None:
        self._pairs = self._pairs[:, loops]
        self._costs, self._priorities = self._costs[loops], self._priorities[loops]


def thinned(tree: LoopTree, most: int) -> LoopTree:
    """At most so many of the loops, taken at random."""
    kept = np.random.default_rng(0).permutation(len(tree.costs))[:most]
    return loop_tree(tree.starts[kept], tree.ends[kept], tree.costs[kept])


def _regional_pairs(
    spectra: Float32s, levels: Float32s, new: Int32s, targets: Int64s, shortest: int
) -> Int64s:
    """The best pair for each stretch of the new frames and each region of the source."""
    downs, acrosses = _cells(new.astype(np.int64)), _cells(targets)
    rows, columns = downs.ravel(), acrosses.ravel()
    steps = (levels[rows, None] - levels[columns]) / np.float32(LEVEL_SPAN_DB)
    costs = steps**2 - np.sqrt(spectra[rows]) @ np.sqrt(spectra[columns]).T
    costs[np.abs(rows[:, None] - columns) < shortest] = np.inf
    by_cell = costs.reshape(*downs.shape, *acrosses.shape).transpose(0, 2, 1, 3)
    best = by_cell.reshape(len(downs), len(acrosses), -1).argmin(axis=2)
    down, across = np.divmod(best, FRAMES_PER_CELL)
    firsts, seconds = np.take_along_axis(downs, down, 1), np.take_along_axis(acrosses.T, across, 0)
    return np.stack([firsts.ravel(), seconds.ravel()])


def _cells(frames: Int64s) -> Int64s:
    """An even sample of the frames, with a row for each region."""
    count = min(GRID_CELLS, -(-len(frames) // (3 * FRAMES_PER_CELL)))
    picks = np.linspace(0, len(frames) - 1, count * FRAMES_PER_CELL).round().astype(np.int64)
    return frames[picks].reshape(count, FRAMES_PER_CELL)
