"""Links that keep the place in the bar."""

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.parallel import chunks
from wormway_analysis.frames.distance import links_from_candidates
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import NO_LINK, Beat, Links

KEPT = 24
ALL_CYCLES = 40  # a source with no more than this has every one tried
NEARBY = 10  # cycles on each side
SUGGESTED = 12  # of each frame's general links, moved to the same place in their cycle
CHUNK_FRAMES = 1 << 14


class Cycles:
    """Counts from a place to others that have the same place in a like bar. All in samples."""

    def __init__(self, beat: Beat) -> None:
        self._grid, self._keys = Grid(beat.period, beat.times), beat.keys.astype(np.int64)
        self._order = np.argsort(self._keys, kind="stable")
        self._ranks = np.argsort(self._order)
        self.most = int(np.bincount(self._keys).max())

    def after(self, places: ArrayLike, cycles: Int64s) -> Float64s:
        """Far below 0 where the source has no such place."""
        beats, shares = self._split(places)
        ranks = self._ranks[beats] + cycles
        others = self._order.take(ranks, mode="clip")
        exists = (self._keys[others] == self._keys[beats]) & (self._ranks[others] == ranks)
        return np.where(exists, self._grid.places_at(others + shares), -1e9)

    def between(self, places: ArrayLike, others: ArrayLike) -> Int64s:
        """The cycles from each place to the one that is nearest to the other."""
        (beats, shares), span = self._split(places), 4 * len(self._keys)
        rising = self._keys[self._order] * span + self._order
        wanted = self._keys[beats] * span + self._grid.beats_at(others) - shares
        return np.asarray(
            np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted) - self._ranks[beats]
        )

    def _split(self, places: ArrayLike) -> tuple[Int64s, Float64s]:
        beats = self._grid.beats_at(places)
        whole = beats.astype(np.int64).clip(0, len(self._keys) - 1)
        return whole, beats - whole


def cycle_links(spectra: Float32s, levels: Float32s, links: Links, hop: int, beat: Beat) -> Links:
    """Link each sounding frame to the nearest of those a whole number of cycles away."""
    cycles, audible, rows = Cycles(beat), sounding(levels), []
    for chunk in chunks(len(spectra), CHUNK_FRAMES):
        here = np.arange(chunk.start, chunk.stop)[:, None] * hop
        if cycles.most <= ALL_CYCLES:
            steps = np.arange(-1, cycles.most) + cycles.between(here, 0)
        else:
            nearby, similar = np.arange(-NEARBY, NEARBY + 1), links.targets[chunk, :SUGGESTED]
            suggested = cycles.between(here, similar * hop) * (similar != NO_LINK)
            steps = np.hstack([np.tile(nearby, (len(here), 1)), suggested])
        targets = np.rint(cycles.after(here, steps) / hop).astype(np.int32)
        usable = (steps != 0) & (targets >= 0) & (targets < len(spectra)) & audible[chunk, None]
        rows.append(np.where(usable & audible.take(targets, mode="clip"), targets, NO_LINK))
    return links_from_candidates(spectra, np.vstack(rows), min(KEPT, max(1, cycles.most - 1)))
