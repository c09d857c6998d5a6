"""Nearest neighbours that stay correct while frames come and go. Rows stay nearest first."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.base.parallel import chunks
from wormway_analysis.frames.distance import FrameIndices, no_links, pair_distances
from wormway_analysis.frames.search import BLOCK_FRAMES, POOL_FRAMES, Spread, search
from wormway_analysis.snapshot.schema import NO_LINK, Links
from wormway_analysis.snapshot.validation import NO_GROUP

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
            self.links.targets[stale], self.links.distances[stale] = NO_LINK, np.inf
            # A few rows are searched exactly in less time than the pool could be divided.
            size = len(pool) if len(stale) <= BLOCK_FRAMES else POOL_FRAMES
            search(spectra, vectors, stale, pool, spread, self.links, pool_size=size)
            self._introduce(spectra, vectors, settled, pool[is_new[pool]], spread)
        return np.flatnonzero(is_new).astype(np.int32)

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


def offer(
    links: Links, rows: FrameIndices, targets: FrameIndices, distances: Float32s, spacing: int = 1
) -> None:
    """Add each link that its row has room for, or that is nearer than the row's last.

    Of targets that lie less than `spacing` apart, a row keeps the nearest.
    """
    pairs = rows.astype(np.int64), targets.astype(np.int64)
    _offer(links.targets, links.distances, *pairs, distances, spacing)


def widened(links: Links, frames: int, width: int) -> Links:
    """A copy with more rows or columns, which are empty."""
    wider = no_links(frames, width)
    held = tuple(map(slice, links.targets.shape))
    wider.targets[held], wider.distances[held] = links.targets, links.distances
    return wider


def carried_over(
    links: Links, places: Int32s, sources: Int32s, targets: Int32s
) -> tuple[Links, Bools]:
    """The links that still hold once each frame is at its new place, and the rows that lost any.

    `sources` and `targets` give the group of each new place, and a link stays inside one.
    A frame that has no place, or no group, has -1.
    """
    shape = len(sources), links.targets.shape[1]
    kept = Links(np.empty(shape, np.int32), np.empty(shape, np.float32))
    origins = np.full(len(sources), -1, np.int32)
    origins[places[places >= 0]] = np.flatnonzero(places >= 0)
    groups = np.where(places >= 0, np.append(targets, -1)[places], -1).astype(np.int32)
    old, new = (links.targets, links.distances), (kept.targets, kept.distances)
    return kept, _carry(*old, origins, places, sources, groups, *new)


@compiled(allocates=True)
def _carry(
    targets: Int32s,
    distances: Float32s,
    origins: Int32s,
    places: Int32s,
    row_groups: Int32s,
    target_groups: Int32s,
    kept_targets: Int32s,
    kept_distances: Float32s,
) -> Bools:
    has_lost = np.zeros(len(origins), np.bool_)
    for row, origin in enumerate(origins):
        filled, group = 0, row_groups[row]
        if origin >= 0 and group >= 0:
            for slot in range(targets.shape[1]):
                target = targets[origin, slot]
                if target == NO_LINK:
                    break
                if target_groups[target] == group:
                    kept_targets[row, filled] = places[target]
                    kept_distances[row, filled] = distances[origin, slot]
                    filled += 1
                else:
                    has_lost[row] = True
        for slot in range(filled, targets.shape[1]):
            kept_targets[row, slot], kept_distances[row, slot] = NO_LINK, np.inf
    return has_lost


@compiled()
def _offer(
    targets: Int32s,
    distances: Float32s,
    rows: Int64s,
    offered: Int64s,
    offered_distances: Float32s,
    spacing: int,
) -> None:
    width = targets.shape[1]
    for pair, row in enumerate(rows):
        target, distance = offered[pair], offered_distances[pair]
        if distance >= distances[row, width - 1]:
            continue
        slot = 0
        while distances[row, slot] <= distance and abs(targets[row, slot] - target) >= spacing:
            slot += 1
        if distances[row, slot] <= distance:
            continue  # a nearer target lies beside it
        # The rest move up behind it, but for those that it crowds out.
        moving, its_distance, filled = target, distance, slot
        for later in range(slot, width):
            other, other_distance = targets[row, later], distances[row, later]
            if other == NO_LINK:
                break
            targets[row, later], distances[row, later] = NO_LINK, np.inf
            if abs(other - target) >= spacing:
                targets[row, filled], distances[row, filled] = moving, its_distance
                moving, its_distance, filled = other, other_distance, filled + 1
        if filled < width:
            targets[row, filled], distances[row, filled] = moving, its_distance
