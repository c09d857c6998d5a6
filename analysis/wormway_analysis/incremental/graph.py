"""Nearest neighbours that stay true while frames come and go."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s
from wormway_analysis.frames.distance import pair_distances
from wormway_analysis.frames.parallel import chunks
from wormway_analysis.frames.search import BLOCK_FRAMES, POOL_FRAMES, Spread, search
from wormway_analysis.incremental.rows import carried_over, offer
from wormway_analysis.snapshot.schema import NO_LINK, Links

NO_GROUP = -1
PRODUCTS_AT_ONCE = 1 << 21


class IncrementalGraph:
    """Links each frame to the nearest of its group. It begins as the base's links."""

    def __init__(
        self, links: Links, sources: Int32s, targets: Int32s, spread_of: Callable[[int], Spread]
    ) -> None:
        """`sources` and `targets` give each frame's group; `spread_of` takes a group's size."""
        self.links = self._base = links
        self._sources, self._targets, self._spread_of = sources, targets, spread_of
        groups, sizes = np.unique(targets[targets != NO_GROUP], return_counts=True)
        self._spreads = dict(zip(groups.tolist(), map(spread_of, sizes.tolist()), strict=True))

    def update(
        self, spectra: Float32s, vectors: Float32s, places: Int32s, sources: Int32s, targets: Int32s
    ) -> Int32s:
        """Follow each frame to its new place, or -1. Returns those that are new as targets."""
        self.links, has_lost = carried_over(self.links, places, sources, targets)
        self._restore_base(has_lost, sources, targets)
        is_stale = sources != moved(self._sources, places, len(sources))
        is_stale |= self.links.targets[:, 0] == NO_LINK
        is_new = (targets != moved(self._targets, places, len(targets))) & (targets != NO_GROUP)
        self._sources, self._targets = sources, targets
        for group in np.unique(sources[(is_stale | is_new) & (sources != NO_GROUP)]).tolist():
            members, pool = (
                np.flatnonzero(groups == group).astype(np.int32) for groups in (sources, targets)
            )
            spread = self._spread_of(len(pool))
            if spread != self._spreads.get(group):  # which happens only to a small group
                self._spreads[group], is_stale[members] = spread, True
            stale, settled = members[is_stale[members]], members[~is_stale[members]]
            self._search(spectra, vectors, stale, pool, spread)
            self._introduce(spectra, vectors, settled, pool[is_new[pool]], spread)
        return np.flatnonzero(is_new).astype(np.int32)

    def _search(
        self, spectra: Float32s, vectors: Float32s, rows: Int32s, pool: Int32s, spread: Spread
    ) -> None:
        self.links.targets[rows], self.links.distances[rows] = NO_LINK, np.inf
        # A few rows are searched exactly in less time than the pool could be divided.
        size = len(pool) if len(rows) <= BLOCK_FRAMES else POOL_FRAMES
        search(spectra, vectors, rows, pool, spread, self.links, pool_size=size)

    def _introduce(
        self, spectra: Float32s, vectors: Float32s, rows: Int32s, new: Int32s, spread: Spread
    ) -> None:
        """Offer the new targets to each row that the bound doesn't rule out."""
        if not len(new):
            return
        new_vectors = np.ascontiguousarray(vectors[new].T)
        for chunk in chunks(len(rows), min(2048, max(1, PRODUCTS_AT_ONCE // len(new)))):
            some = rows[chunk]
            least_products = 1 - self.links.distances[some, -1:] ** 2
            downs, acrosses = np.nonzero(vectors[some] @ new_vectors > least_products)
            apart = np.abs(some[downs] - new[acrosses]) >= spread.gap
            firsts, seconds = some[downs[apart]], new[acrosses[apart]]
            distances = pair_distances(spectra, firsts, seconds)
            offer(self.links, firsts, seconds, distances, spread.spacing)

    def _restore_base(self, has_lost: Bools, sources: Int32s, targets: Int32s) -> None:
        """Give back the links that frames which have now left had pushed out of the base's rows."""
        rows = np.flatnonzero(has_lost[: len(self._base.targets)])
        own = self._base.targets[rows]
        downs, slots = np.nonzero((own != NO_LINK) & (targets[own] == sources[rows, None]))
        offer(self.links, rows[downs], own[downs, slots], self._base.distances[rows[downs], slots])


def moved(labels: Int32s, places: Int32s, count: int) -> Int32s:
    """Each frame's label at its new place among `count`. A frame that is new has -1."""
    result = np.full(count, -1, np.int32)
    result[places[places >= 0]] = labels[places >= 0]
    return result


def one_group(is_member: Bools) -> Int32s:
    return np.where(is_member, np.int32(0), np.int32(NO_GROUP))
