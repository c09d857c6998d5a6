"""The loops of a growing source: the free ones, and those that keep to the beat of its base."""

from dataclasses import replace

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.distance import pair_distances, seam_costs
from wormway_analysis.incremental.graph import offer, widened
from wormway_analysis.loops.candidates import FRAMES_PER_CELL, GRID_CELLS, SHORT_BEATS, loop_tree
from wormway_analysis.rhythm.cycle_links import KEPT, SUGGESTED, Cycles
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK, Beat, Frames, Links, LoopTree

MAX_LOOPS = 1 << 15  # the tree is laid out anew each time
LINKS_PER_FRAME = 4

MAX_PAIRS = 1 << 15  # that are measured, unless that leaves a frame fewer than two
MAX_NEW_LOOPS = MAX_LOOPS // 8  # of each of the two kinds


class Loops:
    """The free loops. Each stays for as long as its frames do, if there is room."""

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


def extended_beat(beat: Beat, samples: int) -> Beat:
    """The beat, at its commonest tempo from its last one until it spans `samples`."""
    missing = max(0, int((samples - beat.times[-1]) // beat.period) + 1)
    later = beat.times[-1] + beat.period * np.arange(1, missing + 1)
    places = (beat.places[-1] + np.arange(1, missing + 1, dtype=np.int32)) % beat.metres[-1]
    return replace(
        beat,
        times=np.append(beat.times, later),
        places=np.append(beat.places, places),
        metres=np.pad(beat.metres, (0, missing), "edge"),
        certainty=np.pad(beat.certainty, (0, missing), "edge"),
        voice=np.pad(beat.voice, (0, missing)),
        profiles=np.pad(beat.profiles, ((0, missing), (0, 0))),
    )


class BeatExtender:
    """Adds the capture to a base's `bar_links` and `beat_loops`.

    The capture slides under the grid as its window rolls, so its part is made anew each time.
    """

    def __init__(self, bar_links: Links, beat_loops: LoopTree) -> None:
        self._links, self._loops = bar_links, thinned(beat_loops, MAX_LOOPS * 3 // 4)

    def beat_aligned(self, frames: Frames, beat: Beat, attacks: Int64s, samples: int) -> Frames:
        """The frames with those two fields. `attacks` are the capture's."""
        grid, audible = Grid(beat.period, beat.times), frames.clusters >= 0
        first = len(self._links.targets)
        rows = first + np.flatnonzero(audible[first:])
        firsts, seconds = _partners(frames, rows, audible, Cycles(beat))
        distances = pair_distances(frames.spectra, firsts, seconds)
        links = widened(self._links, len(audible), max(KEPT, self._links.targets.shape[1]))
        offer(links, firsts, seconds, distances)
        offer(links, seconds, firsts, distances)

        rows = rows[links.targets[rows, 0] != NO_LINK]
        rows = rows[:: 1 + len(rows) // MAX_NEW_LOOPS]
        earlier, later = np.sort([rows, links.targets[rows, 0]], axis=0)
        starts = earlier * frames.hop
        ends = grid.after(
            starts, np.rint(grid.beats_at(later * frames.hop) - grid.beats_at(starts))
        )
        costs = seam_costs(frames.spectra, frames.levels, earlier, later)
        struck = attacks[:: 1 + len(attacks) * SHORT_BEATS // MAX_NEW_LOOPS].repeat(SHORT_BEATS)
        struck_ends = grid.after(struck, 1 + np.arange(len(struck)) % SHORT_BEATS)
        starts = np.hstack([self._loops.starts, starts, struck])
        ends = np.hstack([self._loops.ends, ends, struck_ends])
        costs = np.hstack([self._loops.costs, costs, np.zeros(len(struck), np.float32)])
        inside = (starts < ends) & (ends <= samples)
        loops = loop_tree(starts[inside], ends[inside], costs[inside])
        return replace(frames, bar_links=links, beat_loops=loops)


def _partners(
    frames: Frames, rows: Int64s, audible: Bools, cycles: Cycles
) -> tuple[Int64s, Int64s]:
    """Pairs whole cycles apart: each row with those just before it, and where its links lead."""
    each = int(np.clip(MAX_PAIRS // (2 * len(rows)), 1, SUGGESTED))
    here, similar = rows[:, None] * frames.hop, frames.links.targets[rows, :each]
    suggested = cycles.between(here, similar * frames.hop) * (similar != NO_LINK)
    steps = np.hstack([np.tile(-1 - np.arange(each), (len(rows), 1)), suggested])
    targets = np.rint(cycles.after(here, steps) / frames.hop).astype(np.int64)
    usable = (targets != rows[:, None]) & (targets >= 0) & (targets < len(audible))
    usable &= audible.take(targets, mode="clip")
    return rows[usable.nonzero()[0]], targets[usable]
