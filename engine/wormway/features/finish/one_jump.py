"""Finishing a source that has no beat: by one jump at most, and in time."""

import math

import numpy as np

from wormway.dsp.source import count_up_to, length
from wormway.dsp.voices import is_stretched, newest_tap
from wormway.features.finish.course import RUN_OUT, Course, begin, cut, stop, wall_after
from wormway.modes.common.contract import Player, jump, travel
from wormway.modes.common.fades import long_fade
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct

_PLAY_ON, _AT_ONCE = -1, -2  # in place of a way
_EARLY_COST = 0.5  # of ending as soon as it was asked to, as against just in time


class JumpFinish(Struct):
    course: Course
    leaves: FixedVector[np.float64]  # rising; from each way's landing, it plays on to the end
    lands: FixedVector[np.float64]
    fades: FixedVector[np.float64]
    costs: FixedVector[np.float64]
    way: int = _PLAY_ON


@kernel
def step(finish: JumpFinish, player: Player) -> float:
    bank, voice, source = player.bank, player.bank.voices[0], player.bank.source
    course = finish.course
    if course.deadline.is_over:
        return source.hop
    begin(course, player)
    place = newest_tap(voice).place
    if min(place, voice.place) >= length(source) + RUN_OUT:
        stop(course, player)
        return source.hop
    if player.pace != course.chosen_at_speed:
        finish.way, course.chosen_at_speed = _choose(finish, player, place), player.pace
    if finish.way == _AT_ONCE:
        voice.place, finish.way = place, _PLAY_ON
        cut(course, player, place + long_fade(bank) / 2, course.last_landing)
    elif finish.way != _PLAY_ON:
        leave, fade = finish.leaves[finish.way], finish.fades[finish.way]
        fade = min(fade, long_fade(bank)) if is_stretched(bank) else fade
        if leave - place < fade / 2 + travel(player, source.hop):
            jump(player, voice, leave, finish.lands[finish.way], fade, True)
            finish.way = _PLAY_ON
    return source.hop


@kernel
def _choose(finish: JumpFinish, player: Player, place: float) -> int:
    """The cheapest way that is in time, and that leaves before the next avoided stretch."""
    course, end = finish.course, length(player.bank.source)
    left = (course.deadline.sample - player.now) * player.pace
    wall = wall_after(course, place)
    if wall == math.inf and (end - place <= left or place >= course.last_landing):
        return _PLAY_ON
    best, least = _AT_ONCE, math.inf
    for way in range(count_up_to(finish.leaves, place), len(finish.leaves)):
        ahead = finish.leaves[way] - place
        if ahead > left or finish.leaves[way] > wall:
            break
        spare = left - ahead - (end - finish.lands[way])
        cost = finish.costs[way] + _EARLY_COST * course.deadline.is_timed * spare / left
        if spare >= 0 and ahead >= finish.fades[way] / 2 and cost < least:
            best, least = way, cost
    return best
