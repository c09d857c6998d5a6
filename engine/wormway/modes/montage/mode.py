"""Montage: plays on for `min_duration`, then jumps to a similar place.

Section 4.3 of Roma, Tremblay and Green, "Graph-based audio looping and granulation". A song is
played in phrases instead, and an ambience in whole events, unless `min_duration` is short.
"""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.matching import audition
from wormway.dsp.source import Source, length, outside_holes
from wormway.modes.common.audible import next_audible, past_silence
from wormway.modes.common.contract import (
    NOWHERE,
    Materials,
    Mode,
    Player,
    is_adrift,
    jump,
    place_now,
    report_beat,
    start,
    travel,
)
from wormway.modes.common.curated import curated
from wormway.modes.common.fades import fade_across, gentle_fade
from wormway.modes.common.graph import (
    FORGET,
    MIN_DURATION,
    MIN_JUMP,
    QUANTIZE,
    THRESHOLD,
    least_seconds,
    resume_links,
    use_link,
)
from wormway.modes.common.launch import launch_place
from wormway.modes.common.patience import (
    LONGEST_HOLDING_OUT,
    draw_patience,
    meets_standard,
    standard_after,
)
from wormway.modes.common.wear import resume_wear, wear_down
from wormway.modes.montage.ambience import (
    BRIEF_FADE_SECONDS,
    EVENTS,
    Ambience,
    first_place,
    forget_cut,
    is_thinned,
    new_ambience,
    plan_cut,
    resume_ambience,
    slow_fade,
    take_cut,
)
from wormway.modes.montage.phrases import (
    Phrases,
    forget_plan,
    new_phrases,
    plan_phrase,
    resume_phrases,
)
from wormway.modes.montage.routes import NONE, Routes, landing, links_of, new_routes, pick_link
from wormway.modes.montage.way_back import WayBack, new_way_back, plan_way_back
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import START, SYNC
from wormway.timing.beats import has_beat
from wormway_analysis.snapshot.parts import FRAMES

_LANDING_SECONDS = 0.5  # for which a voice may still be just before the bar that it landed on


class Montage(Struct):
    start: Control
    quantize: Control
    routes: Routes
    way_back: WayBack
    phrases: Phrases
    ambience: Ambience
    resumes: FixedVector[np.int32]  # for each frame, the first from there on that is audible
    followed_start: float = NOWHERE
    played: float = 0.0  # seconds since the last jump
    patience: float = 1.0  # times `min_duration`
    standard: float = 0.0  # how well the best seams of late would have matched


def prepare(materials: Materials) -> Montage:
    kept = curated(materials)
    return Montage(
        materials.controls["start"],
        materials.controls["quantize"],
        new_routes(materials, kept),
        new_way_back(materials.source, kept),
        new_phrases(materials, kept),
        new_ambience(materials, kept),
        next_audible(kept.audible),
    )


@kernel
def step(montage: Montage, player: Player) -> float:
    routes, voice, source = montage.routes, player.bank.voices[0], player.bank.source
    _follow_quantize(montage, player)
    cue, ending = _cue(montage, player), montage.way_back.ending * source.hop
    cue = launch_place(player, cue, _opening(montage, source), max(ending, cue + source.hop), cue)
    montage.played += source.hop / source.sample_rate / player.bank.speed
    routes.tick += 1
    between = least_seconds(routes.min_duration) * source.sample_rate if cue == NOWHERE else 0.0
    fade = min(gentle_fade(player.bank, between), length(source) / 4)
    if is_thinned(montage.ambience, player):
        fade = min(fade, BRIEF_FADE_SECONDS * source.sample_rate)
    if voice.tap_count == 0 or player.is_entering:
        start(player, voice, first_place(montage.ambience, player, cue), 0.0)
        montage.played, montage.way_back.leave = 0.0, NOWHERE
        _forget_plans(montage)
    else:
        slow = slow_fade(montage.ambience, source.sample_rate) if cue == NOWHERE else 0.0
        soon = place_now(player, voice) + max(fade, slow) / 2
        leave, land = (soon, cue) if cue != NOWHERE else _choose_jump(montage, player, soon)
        if land != NOWHERE:
            land = min(land, length(source) - 1.0)
            fade = max(fade_across(player.bank, leave, land, fade), slow)
            jump(player, voice, leave, land, fade, False)
            _forget_plans(montage)
            montage.way_back.leave = NOWHERE
            montage.played = (soon - leave) / source.sample_rate / player.bank.rate
            montage.patience = draw_patience(player.rng)
        elif is_adrift(player, voice):
            jump(player, voice, soon, soon, fade, False)
            _forget_plans(montage)
            montage.way_back.leave = NOWHERE
    report_beat(player, voice, source.hop)
    return source.hop


@kernel
def _forget_plans(montage: Montage) -> None:
    forget_plan(montage.phrases)
    forget_cut(montage.ambience)


@kernel
def _follow_quantize(montage: Montage, player: Player) -> None:
    keeps_bar = (montage.quantize.value == 1 or player.bank.is_timed) and has_beat(
        player.bank.source
    )
    if keeps_bar != montage.routes.keeps_bar:
        montage.routes.keeps_bar, montage.way_back.leave = keeps_bar, NOWHERE
        _forget_plans(montage)


@kernel
def _cue(montage: Montage, player: Player) -> float:
    """Where the user wants the voice to be now, if anywhere."""
    source, has_moved = player.bank.source, montage.start.value != montage.followed_start
    montage.followed_start = montage.start.value
    if player.seek != NOWHERE:
        return min(player.seek, max(length(source) - 4 * source.window, length(source) / 2))
    goes_on = montage.routes.tick == 0 or (player.is_entering and not has_moved)
    if goes_on and player.inherited != NOWHERE:
        return player.inherited
    if not (has_moved or goes_on):
        return NOWHERE
    asked = min(montage.start.value * length(source), montage.way_back.ending * source.hop)
    return outside_holes(source, max(asked, _opening(montage, source)))


@kernel
def _opening(montage: Montage, source: Source) -> float:
    return max(montage.routes.first * source.hop - source.window, 0.0)


@kernel
def _choose_jump(montage: Montage, player: Player, soon: float) -> tuple[float, float]:
    """Where to leave, from `soon` on, and where to land; which is NOWHERE to play on."""
    source, routes, way_back = player.bank.source, montage.routes, montage.way_back
    frame = min(max(math.ceil(soon / source.hop), 0), len(montage.resumes) - 1)
    links, leave = links_of(routes), max(frame * source.hop, soon)
    wear_down(routes.wear, frame)
    phrases, voice = montage.phrases, player.bank.voices[0]
    place = voice.place if montage.played > _LANDING_SECONDS else soon + source.hop
    cut = plan_cut(montage.ambience, player, soon, montage.played)
    if cut != NOWHERE:
        if soon + travel(player, source.hop) <= cut:
            return leave, NOWHERE
        return max(soon, cut), take_cut(montage.ambience) + max(soon - cut, 0.0)
    if routes.keeps_bar and plan_phrase(phrases, player, place, soon, montage.played):
        planned = phrases.lines[phrases.leaves[phrases.planned]]
        if soon + travel(player, source.hop) <= planned:
            return leave, NOWHERE
        phrases.jumps_heard[phrases.planned], late = phrases.played, max(soon - planned, 0.0)
        return planned + late, phrases.lines[phrases.lands[phrases.planned]] + late
    if montage.played >= least_seconds(routes.min_duration) * montage.patience:
        link = pick_link(routes, player, frame, leave)
        if link != NONE:
            span = (links.targets[frame, link] - frame) * source.hop
            land = landing(routes, source, leave, leave + span)
            if not player.bank.aligns or _is_good_enough(montage, audition(source, leave, land)):
                use_link(links, frame, link, routes.tick)
                return leave, land

    if montage.played >= least_seconds(routes.min_duration) and frame < routes.end:
        silence = (montage.resumes[frame] - frame) * source.hop
        land = past_silence(source, routes.bans, leave, silence, routes.keeps_bar)
        if land != NOWHERE:
            return leave, land

    if frame >= way_back.ending and player.held_end == 0:
        if way_back.leave == NOWHERE:
            plan_way_back(way_back, routes, player, frame, soon, montage.played)
        if soon + travel(player, source.hop) > way_back.leave:
            if way_back.link != NONE:
                use_link(links, way_back.frame, way_back.link, routes.tick)
            late = max(soon - way_back.leave, 0.0)
            return way_back.leave + late, way_back.land + late
    return leave, NOWHERE


@kernel
def _is_good_enough(montage: Montage, match: float) -> bool:
    montage.standard = standard_after(montage.standard, match)
    due = least_seconds(montage.routes.min_duration)
    overdue = (montage.played - due) / min(due, LONGEST_HOLDING_OUT) if due > 0 else 1.0
    return meets_standard(match, montage.standard, overdue)


@kernel
def resume(montage: Montage, old: Montage, player: Player, source: Source) -> None:
    routes, grown = montage.routes, player.bank.source
    resume_wear(routes.wear, old.routes.wear, source, grown)
    resume_phrases(montage.phrases, old.phrases)
    resume_ambience(montage.ambience, old.ambience)
    if player.bank.voices[0].tap_count > 0:
        _follow_quantize(montage, player)
        resume_links(links_of(routes), links_of(old.routes), source, grown)
        montage.followed_start, routes.tick = old.followed_start, old.routes.tick
        montage.played, montage.patience, montage.standard = old.played, old.patience, old.standard


MODE = Mode(
    name="montage",
    help="plays a phrase or whole events, then jumps to a similar place",
    parameters=(THRESHOLD, START, FORGET, MIN_DURATION, MIN_JUMP, QUANTIZE, SYNC, EVENTS),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=FRAMES,
)
