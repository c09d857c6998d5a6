"""The frames' analysis as it is once stretches are avoided and jumps banned.

A frame in a patch is described as its donor is, so a walk that plays on into one finds true links
out of it. No link leads in.
"""

from dataclasses import dataclass, replace

import numpy as np

from wormway.dsp.seams import SLIDE_WINDOWS
from wormway.modes.common.audible import audible_frames, audible_span
from wormway.modes.common.bans import Bans, new_bans
from wormway.modes.common.contract import Materials
from wormway.modes.common.nearest import least_costs_of
from wormway_analysis.base.arrays import Bools, Int64s
from wormway_analysis.snapshot.schema import NO_CLUSTER, NO_LINK, Frames, Links, LoopTree


@dataclass(frozen=True)
class Curated:
    frames: Frames
    audible: Bools  # patches among them, which are no silence to skip
    wanted: Bools  # audible, and in no patch; true of one at least
    first: int  # the span of those
    end: int


def curated(materials: Materials) -> Curated:
    frames = _curated_frames(materials)
    audible = audible_frames(frames)
    wanted = audible & open_frames(materials)
    wanted = wanted if wanted.any() else audible
    span = audible_span(frames, materials.snapshot.rhythm.beat, wanted)
    return Curated(frames, audible, wanted, *span)


def open_frames(materials: Materials) -> Bools:
    """Those in no patch."""
    heard_as = _heard_as(materials)
    is_open: Bools = heard_as == np.arange(len(heard_as))
    return is_open


def _heard_as(materials: Materials) -> Int64s:
    hop, count = materials.source.hop, len(materials.snapshot.frames.levels)
    frames = np.arange(count)
    for patch in materials.patches:
        frames[round(patch.first / hop) : int((patch.end - 1) / hop) + 1] += round(
            patch.shift / hop
        )
    return frames.clip(0, count - 1)


def _curated_frames(materials: Materials) -> Frames:
    frames, bans = materials.snapshot.frames, new_bans(materials)
    if not (materials.patches or len(bans.leaves)):
        return frames
    rows, is_open, hop = _heard_as(materials), open_frames(materials), materials.source.hop
    grains = frames.grains[is_open[frames.grains]]
    if not len(grains):
        grains = np.flatnonzero(is_open & (frames.clusters != NO_CLUSTER)).astype(np.int32)

    def links(old: Links) -> Links:
        return _pruned(Links(old.targets[rows], old.distances[rows]), is_open, bans, hop)

    def loops(old: LoopTree) -> LoopTree:
        return _without_barred_loops(old, materials, is_open, bans)

    return replace(
        frames,
        spectra=frames.spectra[rows],
        levels=frames.levels[rows],
        clusters=frames.clusters[rows],
        grains=grains,
        links=links(frames.links),
        grain_links=links(frames.grain_links),
        bar_links=frames.bar_links and links(frames.bar_links),
        loops=loops(frames.loops),
        beat_loops=frames.beat_loops and loops(frames.beat_loops),
    )


def _pruned(links: Links, is_open: Bools, bans: Bans, hop: float) -> Links:
    """In place. What is left of a row closes up, nearest first as before."""
    targets, distances = links.targets, links.distances
    is_barred = ~is_open[targets]
    reach = bans.reach / hop + 1
    for leave, land in zip(bans.leaves / hop, bans.lands / hop, strict=True):
        near = slice(max(int(leave - reach), 0), int(leave + reach) + 1)
        is_barred[near] |= np.abs(targets[near] - land) <= reach
    is_barred &= targets != NO_LINK
    targets[is_barred], distances[is_barred] = NO_LINK, np.inf
    rows = np.flatnonzero(is_barred.any(axis=1))
    order = np.argsort(targets[rows] == NO_LINK, axis=1, kind="stable")
    targets[rows] = np.take_along_axis(targets[rows], order, 1)
    distances[rows] = np.take_along_axis(distances[rows], order, 1)
    return links


def _without_barred_loops(
    loops: LoopTree, materials: Materials, is_open: Bools, bans: Bans
) -> LoopTree:
    """They stay in the tree, at a cost that no threshold allows."""
    source = materials.source
    scale = source.sample_rate / materials.snapshot.sample_rate
    starts, ends = loops.starts * scale, loops.ends * scale
    frames = (np.stack([starts, ends - 1]) / source.hop).astype(int).clip(0, len(is_open) - 1)
    is_barred = ~is_open[frames].all(axis=0)
    reach = bans.reach + (SLIDE_WINDOWS + 1) * source.window  # or one could slide back to it
    for leave, land in zip(bans.leaves, bans.lands, strict=True):
        is_barred |= (np.abs(ends - leave) <= reach) & (np.abs(starts - land) <= reach)
    costs = np.where(is_barred, np.float32(np.inf), loops.costs)
    return replace(loops, costs=costs, least_costs=least_costs_of(costs))
