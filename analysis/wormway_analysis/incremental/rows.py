"""Changing rows of links in place, so that each stays nearest first."""

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.frames.distance import FrameIndices, no_links
from wormway_analysis.snapshot.schema import NO_LINK, Links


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
