"""What every finish does: it takes over a player, keeps to a deadline, and stops at the ending.

The host offers ways there from every part of the source, and the callback chooses. So nothing that
is built depends on where the player was when it was asked, and a log replays exactly.
"""

import math
from typing import Any

import numpy as np

from wormway.dsp.source import Source, count_up_to, length
from wormway.modes.common.bans import Bans, is_banned
from wormway.modes.common.contract import NOWHERE, Player, jump, report, start
from wormway.modes.common.events import FINISHED
from wormway.modes.common.fades import long_fade
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.timing.beats import beat_at, has_beat, place_of

RUN_OUT = 512  # samples past the end, in which a last value that isn't 0 falls away

_BANS_PASSED = 4  # steps that a landing takes, at most, to get clear of them


class Deadline(Struct):
    """A finish that is planned again keeps this."""

    allowed: float  # output samples
    is_timed: bool  # else it may end as soon as it likes
    serial: float  # names it in its event
    sample: float = NOWHERE  # once it has begun
    late: float = 0.0  # output samples after that, for an ending with no decay to cut
    fade: float = 0.0  # and those that its fade takes
    is_over: bool = False


class Course(Struct):
    wall_ends: FixedVector[np.float64]  # rising: of the stretches that must not sound
    wall_starts: FixedVector[np.float64]  # and then inf
    bans: Bans
    last_landing: float  # any later, and too little of the ending would be heard
    deadline: Deadline
    chosen_at_speed: float = 0.0


@kernel
def begin(course: Course, player: Player) -> None:
    """It acts only in the first step."""
    voices, deadline = player.bank.voices, course.deadline
    if course.chosen_at_speed == 0:
        if deadline.sample == NOWHERE:
            deadline.sample = player.now + deadline.allowed
        for index in range(len(voices)):  # of a crowd, one goes on
            voices[index].wanted_level = 1.0 if index == 0 else 0.0
        if voices[0].tap_count == 0:
            start(player, voices[0], max(player.inherited, 0.0), 0.0)


@kernel
def stop(course: Course, player: Player) -> None:
    voice = player.bank.voices[0]
    course.deadline.is_over, voice.tap_count, player.inherited = True, 0, NOWHERE
    voice.place = float(length(player.bank.source))
    report(player, FINISHED, 0.0, course.deadline.serial, 0.0)


@kernel
def cut(course: Course, player: Player, leave: float, land: float) -> None:
    """A jump that can't wait for a good seam. If it is banned, it lands later."""
    source = player.bank.source
    for _ in range(_BANS_PASSED):
        if is_banned(course.bans, leave, land):
            land = min(_in_step_from(source, leave, land + course.bans.reach), length(source) - 1.0)
    jump(player, player.bank.voices[0], leave, land, long_fade(player.bank), False)


@kernel
def _in_step_from(source: Source, leave: float, earliest: float) -> float:
    if not has_beat(source):
        return earliest
    beat = beat_at(source, leave)
    return place_of(source, beat + math.ceil(beat_at(source, earliest) - beat))


@kernel
def wall_after(course: Course, place: float) -> float:
    wall: float = course.wall_starts[count_up_to(course.wall_ends, place)]
    return wall


@kernel
def resume(finish: Any, old: Any, player: Player, source: Source) -> None:
    """The voices of the mode before have moved over. Its next step may have been far off."""
    player.wait = 0.0
