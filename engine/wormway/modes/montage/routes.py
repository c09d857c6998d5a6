"""The links that a montage may take, and how badly each of the others breaks its rules."""

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import below
from wormway.dsp.seams import spares_attacks
from wormway.dsp.source import Source
from wormway.modes.common.bans import Bans, new_bans
from wormway.modes.common.contract import Materials, Player
from wormway.modes.common.curated import Curated
from wormway.modes.common.graph import (
    LinkTable,
    least_seconds,
    link_cost,
    links_within,
    new_link_table,
    threshold_leaving,
    threshold_or,
    ticks_in,
    ticks_unused,
)
from wormway.modes.common.hold import is_held_out
from wormway.modes.common.wear import WORN, Wear, new_wear, wear_after
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.timing.beats import in_step
from wormway_analysis.snapshot.schema import Links

NONE = -1  # in place of a link
BARRED = 4.0  # a fault so bad that starting again is better
ENDING_SHARE = 0.35  # of the sound, at most, in which the way back is planned

_AUTO_LINKS, _AUTO_SHARE = 2, 0.5
_STALER = 1.25  # a landing with this much more wear than what lies ahead is not worth the jump


class Routes(Struct):
    threshold: Control
    forget: Control
    min_duration: Control
    min_jump: Control
    free_links: LinkTable
    free_threshold: float
    bar_links: LinkTable
    bar_threshold: float
    bans: Bans  # for the jumps that no link gives
    wear: Wear
    first: int  # the audible frames
    end: int
    keeps_bar: bool = False
    tick: int = 0


def new_routes(materials: Materials, kept: Curated) -> Routes:
    controls, frames = materials.controls, kept.frames

    def table_and_threshold(links: Links) -> tuple[LinkTable, float]:
        rows = np.arange(len(frames.levels), dtype=np.int32)
        auto = threshold_leaving(frames, links, rows, _AUTO_LINKS, _AUTO_SHARE)
        return new_link_table(frames, links), auto

    free = table_and_threshold(frames.links)
    return Routes(
        controls["threshold"],
        controls["forget"],
        controls["min_duration"],
        controls["min_jump"],
        *free,
        *(table_and_threshold(frames.bar_links) if frames.bar_links else free),
        new_bans(materials),
        new_wear(kept.wanted),
        kept.first,
        kept.end,
    )


@kernel
def pick_link(routes: Routes, player: Player, frame: int, leave: float) -> int:
    """One of the frame's allowed links, each as likely as the next."""
    source, links = player.bank.source, links_of(routes)
    stalest = wear_after(routes.wear, frame) + _STALER
    chosen, count = NONE, 0
    for link in range(links_within(links, frame, _threshold(routes))):
        target = links.targets[frame, link]
        if faults_of(routes, player, frame, link) > 0 or wear_after(routes.wear, target) > stalest:
            continue
        land = leave + (target - frame) * source.hop
        if not player.bank.aligns or spares_attacks(source, leave, land):
            count += 1
            chosen = link if below(player.rng, count) == 0 else chosen
    return chosen


@kernel
def faults_of(routes: Routes, player: Player, frame: int, link: int) -> float:
    """0 for a link that keeps every rule; else more, the more that they matter."""
    bank, links = player.bank, links_of(routes)
    target, source = links.targets[frame, link], player.bank.source
    least_jump = routes.min_jump.value * source.sample_rate + source.hop / 2
    room = ticks_in(bank, least_seconds(routes.min_duration)) + source.window / source.hop
    if room > routes.end - routes.first:  # no landing can give that much
        room = (routes.end - routes.first) * (1 - ENDING_SHARE)
    excess = link_cost(links, bank, frame, link) - _threshold(routes)
    unused = ticks_unused(links, frame, link, routes.tick)
    faults: float = (
        BARRED * (abs(target - frame) * source.hop < least_jump)
        + BARRED * (wear_after(routes.wear, target) > WORN)
        + BARRED * (target + room > routes.end)
        + BARRED * is_held_out(player, target * source.hop)
        + (0.5 + 5 * excess) * (excess > 0)
        + 0.5 * (unused < ticks_in(bank, routes.forget.value))
    )
    return faults


@kernel
def landing(routes: Routes, source: Source, leave: float, near: float) -> float:
    return max(in_step(source, leave, near, source.cycle) if routes.keeps_bar else near, 0.0)


@kernel
def links_of(routes: Routes) -> LinkTable:
    return routes.bar_links if routes.keeps_bar else routes.free_links


@kernel
def _threshold(routes: Routes) -> float:
    auto = routes.bar_threshold if routes.keeps_bar else routes.free_threshold
    return threshold_or(routes.threshold, auto)
