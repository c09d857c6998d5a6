"""Going from wherever a player is to the source's ending, in time, and stopping there.

The host offers ways there from every part of the source, and the choice is made here. So nothing
that is built depends on where the player was when it was asked, and a log replays exactly.
"""

import math
from typing import Any

import numpy as np

from wormway.dsp.source import Source, count_up_to, length
from wormway.dsp.voices import is_stretched, newest_tap
from wormway.modes.common.bans import Bans, is_banned
from wormway.modes.common.contract import (
    NOWHERE,
    Mode,
    Player,
    jump,
    report,
    report_beat,
    start,
    travel,
)
from wormway.modes.common.events import FINISHED
from wormway.modes.common.fades import long_fade
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.timing.beats import beat_at, has_beat, place_of
from wormway_analysis.snapshot.parts import FRAMES

_PLAY_ON, _AT_ONCE = -1, -2  # in place of a way
_BANS_PASSED = 4  # steps that a landing takes, at most, to get clear of them
_RUN_OUT = 512  # samples past the end, in which a last value that isn't 0 falls away


class Deadline(Struct):
    """A finish that is planned again keeps this."""

    allowed: float  # output samples
    early_cost: float  # of ending as soon as it was asked to, as against just in time
    serial: float  # names it in its event
    sample: float = NOWHERE  # once it has begun
    is_over: bool = False


class FinishState(Struct):
    leaves: FixedVector[np.float64]  # rising; from each way's landing, it plays on to the end
    lands: FixedVector[np.float64]
    fades: FixedVector[np.float64]
    costs: FixedVector[np.float64]
    wall_ends: FixedVector[np.float64]  # rising: of the stretches that must not sound
    wall_starts: FixedVector[np.float64]  # and then inf
    bans: Bans
    last_landing: float  # any later, and too little of the ending would be heard
    deadline: Deadline
    way: int = _PLAY_ON
    chosen_at_speed: float = 0.0


@kernel
def step(finish: FinishState, player: Player) -> float:
    bank, voice, source = player.bank, player.bank.voices[0], player.bank.source
    deadline = finish.deadline
    if deadline.is_over:
        return source.hop
    if finish.chosen_at_speed == 0:  # its first step
        if deadline.sample == NOWHERE:
            deadline.sample = player.now + deadline.allowed
        for index in range(len(bank.voices)):  # of a crowd, one goes on
            bank.voices[index].wanted_level = 1.0 if index == 0 else 0.0
        if voice.tap_count == 0:
            start(player, voice, max(player.inherited, 0.0), 0.0)
    place = newest_tap(voice).place
    if min(place, voice.place) >= length(source) + _RUN_OUT:
        deadline.is_over, voice.tap_count, player.inherited = True, 0, NOWHERE
        voice.place = float(length(source))
        report(player, FINISHED, 0.0, deadline.serial, 0.0)
        return source.hop
    if bank.speed != finish.chosen_at_speed:
        finish.way, finish.chosen_at_speed = _choose(finish, player, place), bank.speed
    if finish.way == _AT_ONCE:
        _cut_to_the_ending(finish, player, place)
    elif finish.way != _PLAY_ON:
        leave, fade = finish.leaves[finish.way], finish.fades[finish.way]
        fade = min(fade, long_fade(bank)) if is_stretched(bank) else fade
        if leave - place < fade / 2 + travel(player, source.hop):
            jump(player, voice, leave, finish.lands[finish.way], fade, True)
            finish.way = _PLAY_ON
    report_beat(player, voice, source.hop)
    return source.hop


@kernel
def _choose(finish: FinishState, player: Player, place: float) -> int:
    """The cheapest way that is in time, and that leaves before the next avoided stretch."""
    end, wall = length(player.bank.source), _wall_after(finish, place)
    left = (finish.deadline.sample - player.now) * player.bank.speed
    if wall == math.inf and (end - place <= left or place >= finish.last_landing):
        return _PLAY_ON
    best, least = _AT_ONCE, math.inf
    for way in range(count_up_to(finish.leaves, place), len(finish.leaves)):
        ahead = finish.leaves[way] - place
        if ahead > left or finish.leaves[way] > wall:
            break
        spare = left - ahead - (end - finish.lands[way])
        cost = finish.costs[way] + finish.deadline.early_cost * spare / left
        if spare >= 0 and ahead >= finish.fades[way] / 2 and cost < least:
            best, least = way, cost
    return best


@kernel
def _cut_to_the_ending(finish: FinishState, player: Player, place: float) -> None:
    """With no time or room to wait for a good seam, it still keeps the beat."""
    voice, source = player.bank.voices[0], player.bank.source
    fade = long_fade(player.bank)
    leave = place + fade / 2
    land = _in_step_from(source, leave, finish.last_landing)
    for _ in range(_BANS_PASSED):
        if is_banned(finish.bans, leave, land):
            land = min(_in_step_from(source, leave, land + finish.bans.reach), length(source) - 1.0)
    voice.place = place
    jump(player, voice, leave, land, fade, False)
    finish.way = _PLAY_ON


@kernel
def _in_step_from(source: Source, leave: float, earliest: float) -> float:
    if not has_beat(source):
        return earliest
    beat = beat_at(source, leave)
    return place_of(source, beat + math.ceil(beat_at(source, earliest) - beat))


@kernel
def _wall_after(finish: FinishState, place: float) -> float:
    wall: float = finish.wall_starts[count_up_to(finish.wall_ends, place)]
    return wall


@kernel
def resume(finish: FinishState, old: Any, player: Player, source: Source) -> None:
    """The voices of the mode before have moved over. Its next step may have been far off."""
    player.wait = 0.0


def finishing(finish: FinishState, voices: int) -> Mode:
    """With as many voices as the mode before, it can take them all over."""
    return Mode(
        name="finish",
        help="",
        parameters=(),
        prepare=lambda _: finish,
        step=step,
        resume=resume,
        needs=FRAMES,
        voices=voices,
    )
