"""Montage: plays on for `min_duration`, then jumps to a similar place.

Section 4.3 of Roma, Tremblay and Green, "Graph-based audio looping and granulation".
"""

import math

import numpy as np

from wormway.dsp.beats import beat_at, has_beat, in_step, place_of
from wormway.dsp.chance import below, uniform
from wormway.dsp.controls import Control
from wormway.dsp.matching import audition
from wormway.dsp.seams import spares_attacks
from wormway.dsp.source import Source, attacks_around, length, outside_holes
from wormway.modes.audible import LONG_SILENCE_SECONDS, next_audible
from wormway.modes.bans import Bans, is_banned, new_bans
from wormway.modes.contract import (
    NOWHERE,
    Materials,
    Mode,
    Player,
    jump,
    place_now,
    report_beat,
    start,
    travel,
)
from wormway.modes.curated import curated
from wormway.modes.fades import fade_across, gentle_fade
from wormway.modes.graph import (
    FORGET,
    MIN_DURATION,
    MIN_JUMP,
    QUANTIZE,
    THRESHOLD,
    LinkTable,
    link_cost,
    links_within,
    new_link_table,
    threshold_leaving,
    threshold_or,
    ticks_in,
    ticks_unused,
    use_link,
)
from wormway.modes.patience import (
    LONGEST_HOLDING_OUT,
    draw_patience,
    meets_standard,
    standard_after,
)
from wormway.modes.wear import (
    NEGLECTED,
    WORN,
    Wear,
    first_neglected,
    new_wear,
    wear_after,
    wear_down,
)
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import START
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import Frames, Links

_NONE = -1
_AUTO_LINKS, _AUTO_SHARE = 2, 0.5
_STALER = 1.25  # a landing with this much more wear than what lies ahead is not worth the jump
_ENDING_SECONDS, _ENDING_SHARE = 6.0, 0.35  # the stretch in which the way back is planned
_EXIT_FRAMES, _EXIT_LINKS = 64, 16  # how many of each that plan weighs
_RESTARTS = 32  # places that it tries, each a little later, until one is not banned
_BARRED = 4.0  # a fault so bad that starting again is better


class Exit(Struct):
    """The way back from the ending."""

    leave: float = NOWHERE
    land: float = NOWHERE
    frame: int = _NONE
    link: int = _NONE  # none: it starts again


class Montage(Struct):
    start: Control
    threshold: Control
    forget: Control
    min_duration: Control
    min_jump: Control
    quantize: Control
    free_links: LinkTable
    free_threshold: float
    bar_links: LinkTable
    bar_threshold: float
    bans: Bans  # for the jumps that no link gives
    wear: Wear
    resumes: FixedVector[np.int32]  # for each frame, the first from there on that is audible
    first: int  # the audible frames
    end: int
    ending: int  # the frame from which the way back is planned
    exit: Exit
    keeps_bar: bool = False
    followed_start: float = NOWHERE
    played: float = 0.0  # seconds since the last jump
    patience: float = 1.0  # times `min_duration`
    standard: float = 0.0  # how well the best seams of late would have matched
    tick: int = 0


def prepare(materials: Materials) -> Montage:
    source, controls, kept = materials.source, materials.controls, curated(materials)
    frames, first, end = kept.frames, kept.first, kept.end
    ending = min(_ENDING_SECONDS * source.sample_rate / source.hop, _ENDING_SHARE * (end - first))
    free = _table_and_threshold(frames, frames.links)
    return Montage(
        controls["start"],
        controls["threshold"],
        controls["forget"],
        controls["min_duration"],
        controls["min_jump"],
        controls["quantize"],
        *free,
        *(_table_and_threshold(frames, frames.bar_links) if frames.bar_links else free),
        new_bans(materials),
        new_wear(kept.wanted),
        next_audible(kept.audible),
        first,
        end,
        ending=max(end - int(max(ending, source.window / source.hop)) - 1, 0),
        exit=Exit(),
    )


def _table_and_threshold(frames: Frames, links: Links) -> tuple[LinkTable, float]:
    rows = np.arange(len(frames.levels), dtype=np.int32)
    return new_link_table(frames, links), threshold_leaving(
        frames, links, rows, _AUTO_LINKS, _AUTO_SHARE
    )


@kernel
def step(montage: Montage, player: Player) -> float:
    voice, source = player.deck.voices[0], player.deck.source
    keeps_bar = montage.quantize.value == 1 and has_beat(source)
    if keeps_bar != montage.keeps_bar:
        montage.keeps_bar, montage.exit.leave = keeps_bar, NOWHERE
    cue = _cue(montage, player)
    montage.played += source.hop / source.sample_rate / player.deck.speed
    montage.tick += 1
    between = montage.min_duration.value * source.sample_rate if cue == NOWHERE else 0.0
    fade = min(gentle_fade(player.deck, between), length(source) / 4)
    if voice.tap_count == 0:
        start(player, voice, cue, 0.0)
        montage.played = 0.0
    else:
        soon = place_now(player, voice) + fade / 2
        leave, land = (soon, cue) if cue != NOWHERE else _choose_jump(montage, player, soon)
        if land != NOWHERE:
            land = min(land, length(source) - 1.0)
            jump(player, voice, leave, land, fade_across(player.deck, leave, land, fade), False)
            montage.exit.leave = NOWHERE
            montage.played = (soon - leave) / source.sample_rate / player.deck.rate
            montage.patience = draw_patience(player.dice)
    report_beat(player, voice, source.hop)
    return source.hop


@kernel
def _cue(montage: Montage, player: Player) -> float:
    """Where the user wants the voice to be now, if anywhere."""
    source, has_moved = player.deck.source, montage.start.value != montage.followed_start
    montage.followed_start = montage.start.value
    if player.seek != NOWHERE:
        return min(player.seek, max(length(source) - 4 * source.window, length(source) / 2))
    if montage.tick == 0 and player.inherited != NOWHERE:
        return player.inherited
    if not has_moved:
        return NOWHERE
    opening = max(montage.first * source.hop - source.window, 0.0)
    asked = max(min(montage.start.value * length(source), montage.ending * source.hop), opening)
    return outside_holes(source, asked)


@kernel
def _choose_jump(montage: Montage, player: Player, soon: float) -> tuple[float, float]:
    """Where to leave, from `soon` on, and where to land; which is NOWHERE to play on."""
    source, links, way_back = player.deck.source, _links(montage), montage.exit
    frame = min(max(math.ceil(soon / source.hop), 0), len(montage.resumes) - 1)
    leave = max(frame * source.hop, soon)
    wear_down(montage.wear, frame)
    if montage.played >= montage.min_duration.value * montage.patience:
        link = _pick_link(montage, player, frame, leave)
        if link != _NONE:
            span = (links.targets[frame, link] - frame) * source.hop
            land = _landing(montage, source, leave, leave + span)
            if not player.deck.aligns or _is_good_enough(montage, audition(source, leave, land)):
                use_link(links, frame, link, montage.tick)
                return leave, land

    silence = (montage.resumes[frame] - frame) * source.hop
    is_due = montage.played >= montage.min_duration.value
    if is_due and frame < montage.end and silence > LONG_SILENCE_SECONDS * source.sample_rate:
        land = _landing(montage, source, leave, leave + silence - source.window)
        is_onward = leave + source.window < land < leave + silence
        if is_onward and not is_banned(montage.bans, leave, land):
            return leave, land

    if frame >= montage.ending:
        if way_back.leave == NOWHERE:
            _plan_exit(montage, player, frame, soon)
        if soon + travel(player, source.hop) > way_back.leave:
            if way_back.link != _NONE:
                use_link(links, way_back.frame, way_back.link, montage.tick)
            late = max(soon - way_back.leave, 0.0)
            return way_back.leave + late, way_back.land + late
    return leave, NOWHERE


@kernel
def _pick_link(montage: Montage, player: Player, frame: int, leave: float) -> int:
    """One of the frame's allowed links, each as likely as the next."""
    source, links = player.deck.source, _links(montage)
    stalest = wear_after(montage.wear, frame) + _STALER
    chosen, count = _NONE, 0
    for link in range(links_within(links, frame, _threshold(montage))):
        target = links.targets[frame, link]
        if _faults(montage, player, frame, link) > 0 or wear_after(montage.wear, target) > stalest:
            continue
        land = leave + (target - frame) * source.hop
        if not player.deck.aligns or spares_attacks(source, leave, land):
            count += 1
            chosen = link if below(player.dice, count) == 0 else chosen
    return chosen


@kernel
def _is_good_enough(montage: Montage, match: float) -> bool:
    montage.standard = standard_after(montage.standard, match)
    due = montage.min_duration.value
    overdue = (montage.played - due) / min(due, LONGEST_HOLDING_OUT) if due > 0 else 1.0
    return meets_standard(match, montage.standard, overdue)


@kernel
def _faults(montage: Montage, player: Player, frame: int, link: int) -> float:
    """0 for a link that keeps every rule; else more, the more that they matter."""
    deck, links = player.deck, _links(montage)
    target, source = links.targets[frame, link], player.deck.source
    least_jump = montage.min_jump.value * source.sample_rate + source.hop / 2
    room = ticks_in(deck, montage.min_duration.value) + source.window / source.hop
    if room > montage.end - montage.first:  # no landing can give that much
        room = (montage.end - montage.first) * (1 - _ENDING_SHARE)
    excess = link_cost(links, deck, frame, link) - _threshold(montage)
    is_recent = ticks_unused(links, frame, link, montage.tick) < ticks_in(
        deck, montage.forget.value
    )
    faults: float = (
        _BARRED * (abs(target - frame) * source.hop < least_jump)
        + _BARRED * (wear_after(montage.wear, target) > WORN)
        + _BARRED * (target + room > montage.end)
        + (0.5 + 5 * excess) * (excess > 0)
        + 0.5 * is_recent
    )
    return faults


@kernel
def _plan_exit(montage: Montage, player: Player, frame: int, soon: float) -> None:
    """Choose the best link back from the rest of the ending, or failing that to start again."""
    source, links, way_back = player.deck.source, _links(montage), montage.exit
    neglected = first_neglected(montage.wear, frame)
    last = montage.end - 1 - math.ceil(source.window / 2 / source.hop)
    still_owed = max(ticks_in(player.deck, montage.min_duration.value - montage.played) + 1, 0)
    frames = last + 1 - max(min(frame + still_owed, last), frame)
    way_back.link, best, count = _NONE, _BARRED, min(frames, _EXIT_FRAMES)
    for index in range(count):
        leave = last - index * frames // count
        skips_news = leave < last and wear_after(montage.wear, leave) < NEGLECTED
        for link in range(min(links_within(links, leave, 1.0), _EXIT_LINKS)):
            target = links.targets[leave, link]
            wear = wear_after(montage.wear, target)
            if target >= leave or (neglected != _NONE and wear >= NEGLECTED):
                continue
            score = _faults(montage, player, leave, link) + 0.5 * skips_news + 0.2 * wear
            score += 0.2 * uniform(player.dice)
            if score < best and not spares_attacks(source, leave * source.hop, target * source.hop):
                score += 1.0
            if score < best:
                way_back.frame, way_back.link, best = leave, link, score
    if way_back.link == _NONE:
        again = outside_holes(source, max(neglected, montage.first) * source.hop)
        for _ in range(_RESTARTS):
            _plan_restart(montage, source, math.ceil(again / source.hop), soon)
            again = outside_holes(source, again + montage.bans.reach)
            is_last = again >= montage.ending * source.hop
            if is_last or not is_banned(montage.bans, way_back.leave, way_back.land):
                break
    else:
        way_back.leave = way_back.frame * source.hop
        near = links.targets[way_back.frame, way_back.link] * source.hop
        way_back.land = _landing(montage, source, way_back.leave, near)


@kernel
def _plan_restart(montage: Montage, source: Source, frame: int, soon: float) -> None:
    """Go on from `frame`: from its attack if it has one, else from where a whole fade fits."""
    land = frame * source.hop + source.window
    attack = attacks_around(source, land)[0]
    end = min(montage.end * source.hop, length(source))
    land = (
        attack if attack >= land - 2 * source.window else min(land, (frame * source.hop + end) / 2)
    )
    leave = max(end - source.window / 2, soon, land + source.hop)
    if montage.keeps_bar:  # as many whole cycles as fit, even if they end with the source
        beat = beat_at(source, land)
        cycles = max(int((beat_at(source, end + source.hop) - beat) / source.cycle), 1)
        leave = place_of(source, beat + cycles * source.cycle)
        if leave > end + source.hop:
            leave, land = end, _landing(montage, source, end, land)
    montage.exit.leave, montage.exit.land = leave, land


@kernel
def _landing(montage: Montage, source: Source, leave: float, near: float) -> float:
    return max(in_step(source, leave, near, source.cycle) if montage.keeps_bar else near, 0.0)


@kernel
def _links(montage: Montage) -> LinkTable:
    return montage.bar_links if montage.keeps_bar else montage.free_links


@kernel
def _threshold(montage: Montage) -> float:
    auto = montage.bar_threshold if montage.keeps_bar else montage.free_threshold
    return threshold_or(montage.threshold, auto)


@kernel
def resume(montage: Montage, old: Montage, player: Player, source: Source) -> None:
    if player.deck.voices[0].tap_count > 0:
        montage.followed_start, montage.tick = old.followed_start, old.tick
        montage.played, montage.patience, montage.standard = old.played, old.patience, old.standard


MODE = Mode(
    name="montage",
    help="plays on for min_duration, then jumps to a similar place",
    parameters=(THRESHOLD, START, FORGET, MIN_DURATION, MIN_JUMP, QUANTIZE),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=FRAMES,
)
