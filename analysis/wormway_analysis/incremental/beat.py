"""Carrying a base's beat on over the capture.

The capture slides under the grid as its window rolls, so its part here is made anew each time.
"""

from dataclasses import replace

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.distance import pair_distances, seam_costs
from wormway_analysis.incremental.graph import offer, widened
from wormway_analysis.incremental.loops import MAX_LOOPS, thinned
from wormway_analysis.loops.candidates import SHORT_BEATS, loop_tree
from wormway_analysis.rhythm.cycle_links import KEPT, SUGGESTED
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import NO_LINK, Beat, Frames, Links, LoopTree

MAX_PAIRS = 1 << 15  # that are measured, unless that leaves a frame fewer than two
MAX_NEW_LOOPS = MAX_LOOPS // 8  # of each of the two kinds


def extended_beat(beat: Beat, samples: int) -> Beat:
    """The beat, at its mean tempo from its last one until it spans `samples`."""
    missing = max(0, int((samples - beat.times[-1]) // beat.period) + 1)
    later = beat.times[-1] + beat.period * np.arange(1, missing + 1)
    return replace(beat, times=np.append(beat.times, later))


class BeatExtender:
    """Adds the capture to a base's `bar_links` and `beat_loops`."""

    def __init__(self, bar_links: Links, beat_loops: LoopTree) -> None:
        self._links, self._loops = bar_links, thinned(beat_loops, MAX_LOOPS * 3 // 4)

    def beat_aligned(self, frames: Frames, beat: Beat, attacks: Int64s, samples: int) -> Frames:
        """The frames with those two fields. `attacks` are the capture's."""
        grid, audible = Grid(beat.period, beat.times), frames.clusters >= 0
        first = len(self._links.targets)
        rows = first + np.flatnonzero(audible[first:])
        firsts, seconds = _partners(frames, rows, audible, grid, beat.cycle)
        distances = pair_distances(frames.spectra, firsts, seconds)
        links = widened(self._links, len(audible), max(KEPT, self._links.targets.shape[1]))
        offer(links, firsts, seconds, distances)
        offer(links, seconds, firsts, distances)

        rows = rows[links.targets[rows, 0] != NO_LINK]
        rows = rows[:: 1 + len(rows) // MAX_NEW_LOOPS]
        starts, ends, costs = _linked_loops(frames, rows, links.targets[rows, 0], grid)
        struck = attacks[:: 1 + len(attacks) * SHORT_BEATS // MAX_NEW_LOOPS].repeat(SHORT_BEATS)
        struck_ends = grid.after(struck, 1 + np.arange(len(struck)) % SHORT_BEATS)
        starts = np.hstack([self._loops.starts, starts, struck])
        ends = np.hstack([self._loops.ends, ends, struck_ends])
        costs = np.hstack([self._loops.costs, costs, np.zeros(len(struck), np.float32)])
        inside = (starts < ends) & (ends <= samples)
        loops = loop_tree(starts[inside], ends[inside], costs[inside])
        return replace(frames, bar_links=links, beat_loops=loops)


def _partners(
    frames: Frames, rows: Int64s, audible: Bools, grid: Grid, cycle: int
) -> tuple[Int64s, Int64s]:
    """Pairs whole cycles apart: each row with those just before it, and where its links lead."""
    each = int(np.clip(MAX_PAIRS // (2 * len(rows)), 1, SUGGESTED))
    here = grid.beats_at(rows * frames.hop)[:, None]
    similar = frames.links.targets[rows, :each]
    suggested = np.rint((grid.beats_at(similar * frames.hop) - here) / cycle) * (similar != NO_LINK)
    steps = np.hstack([np.tile(-1 - np.arange(each), (len(rows), 1)), suggested])
    targets = np.rint(grid.places_at(here + steps * cycle) / frames.hop).astype(np.int64)
    usable = (targets != rows[:, None]) & (targets >= 0) & (targets < len(audible))
    usable &= audible.take(targets, mode="clip")
    return rows[usable.nonzero()[0]], targets[usable]


def _linked_loops(
    frames: Frames, rows: Int64s, targets: Int32s, grid: Grid
) -> tuple[Int64s, Int64s, Float32s]:
    firsts, lasts = np.minimum(rows, targets), np.maximum(rows, targets)
    starts = firsts * frames.hop
    beats = np.rint(grid.beats_at(lasts * frames.hop) - grid.beats_at(starts))
    costs = seam_costs(frames.spectra, frames.levels, firsts, lasts)
    return starts, grid.after(starts, beats), costs
