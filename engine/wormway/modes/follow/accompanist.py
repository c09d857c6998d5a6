"""The continuous response: it plays on at the musician's pace, and changes course between units."""

import math

from wormway.modes.common.contract import NO_UNIT, Player, report_beat
from wormway.modes.common.fades import plain_fade
from wormway.modes.common.units.bars import BarRule, in_the_bar
from wormway.modes.common.units.pool import is_in_range, may_follow, span_of, unit_at
from wormway.modes.common.units.stream import Stream, advance, advance_from, is_due, steer
from wormway.modes.follow.hearing import lag_of
from wormway.modes.follow.tracker import (
    COURSE,
    HYPOTHESES,
    IMPOSSIBLE,
    IN_STEP_HOPS,
    Tracker,
    best_of,
    confidence,
    is_convincing,
    judge,
    take,
    transpose_to_course,
)
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.timing.clock import beat_length

_CATCH_UP_SECONDS, _MOST_CATCH_UP = 0.4, 0.12
_ASTRAY_SECONDS = 0.25  # from its course: the voice has been sent elsewhere
_AS_RECORDED, _ON_TIME_SECONDS = 0.01, 0.015  # of the pace, and of lag: it isn't stretched
_TRUSTING, _DOUBTING = 0.15, 0.5  # of the way, at each unit
_STEADYING = 0.002  # of the speed, in a quantum


class Accompanist(Struct):
    tracker: Tracker
    stream: Stream
    bars: BarRule
    haste: float = 1.0  # the course's speed over the player's own, smoothed
    is_stretching: bool = False


@kernel
def tune_to_course(accompanist: Accompanist, player: Player) -> None:
    """Once in each quantum, on top of the player's own speed."""
    tracker, bank = accompanist.tracker, player.bank
    course, rate = tracker.rows[COURSE], bank.source.sample_rate
    course["speed"] *= player.pace / tracker.pace
    tracker.steady *= player.pace / tracker.pace
    if accompanist.stream.is_on_the_clock:
        return
    lag = (_place_of(tracker, COURSE) - bank.voices[0].place) / rate
    if abs(lag) > _ASTRAY_SECONDS:
        course["place"], lag = course["place"] - lag * rate, 0.0
    accompanist.haste += (course["speed"] / player.pace - accompanist.haste) * _STEADYING
    if abs(lag) > _ON_TIME_SECONDS:
        accompanist.is_stretching = True
    elif abs(lag) < _ON_TIME_SECONDS / 5 and abs(accompanist.haste - 1) < _AS_RECORDED:
        accompanist.is_stretching = False
    if accompanist.is_stretching:
        catch_up = min(max(lag / _CATCH_UP_SECONDS, -_MOST_CATCH_UP), _MOST_CATCH_UP)
        bank.speed *= accompanist.haste * (1 + catch_up)


@kernel
def accompany(accompanist: Accompanist, player: Player) -> None:
    stream, voice = accompanist.stream, player.bank.voices[0]
    before = stream.unit
    steer(stream, player)
    if is_due(stream, player):
        _end_unit(accompanist, player)
    elif stream.unit != before:
        _keep_to_stream(accompanist, player)
    elif not stream.is_on_the_clock:
        _cut_in(accompanist, player)
    if not stream.is_on_the_clock:
        report_beat(player, voice, QUANTUM * player.bank.speed - player.wait)


@kernel
def _end_unit(accompanist: Accompanist, player: Player) -> None:
    """Go on with the best hypothesis that begins a unit just then, if it is sure enough."""
    stream, tracker, pool = accompanist.stream, accompanist.tracker, accompanist.stream.pool
    ahead = (pool.ends[stream.unit] - player.bank.voices[0].place) / player.bank.speed
    ahead = stream.time - player.now if stream.is_on_the_clock else ahead
    chosen, onward = COURSE, in_the_bar(accompanist.bars, pool, stream.unit)
    unit, least = onward, judge(tracker, COURSE) + (onward != stream.unit + 1) * IMPOSSIBLE
    for index in range(COURSE + 1, HYPOTHESES):
        other, gap = _nearest_start(tracker, index, ahead)
        is_in_step = abs(gap) < IN_STEP_HOPS * tracker.guide.hop or stream.is_on_the_clock
        is_open = is_in_step and _may_go(accompanist, other)
        if is_open and judge(tracker, index) < least and is_convincing(tracker, index):
            chosen, unit, least = index, other, tracker.rows[index]["cost"]
    is_same = unit == onward and tracker.rows[chosen]["shift"] == tracker.rows[COURSE]["shift"]
    tracker.trust += (confidence(tracker, COURSE) * is_same - tracker.trust) * (
        _TRUSTING if is_same else _DOUBTING
    )
    needs_seam = _adopt(accompanist, player, COURSE if is_same else chosen)
    needs_seam = needs_seam and pool.starts[unit] == pool.ends[stream.unit]
    if needs_seam and not stream.is_on_the_clock:
        advance_from(stream, player, pool.ends[stream.unit], unit, True)
    else:
        advance(stream, player, unit)
    lag = _place_of(tracker, COURSE) - player.bank.voices[0].place
    if stream.is_on_the_clock or abs(lag) > 2 * IN_STEP_HOPS * tracker.guide.hop:
        _keep_to_stream(accompanist, player)


@kernel
def _cut_in(accompanist: Accompanist, player: Player) -> None:
    """The musician is out of step with the course: leave this unit as theirs begins."""
    stream, tracker, bank = accompanist.stream, accompanist.tracker, player.bank
    best, voice = best_of(tracker, COURSE + 1), bank.voices[0]
    if tracker.rows[best]["cost"] >= tracker.rows[COURSE]["cost"] or stream.last_asked != NO_UNIT:
        return
    unit, gap = _nearest_start(tracker, best, 0.0)
    leave, slack = voice.place + gap * bank.speed, IN_STEP_HOPS * tracker.guide.hop * bank.speed
    is_inside = (
        stream.pool.starts[stream.unit] + slack < leave < stream.pool.ends[stream.unit] - slack
    )
    is_time = 0 < gap * bank.rate < plain_fade(bank) / 2 + 2 * QUANTUM
    if is_inside and is_time and _may_go(accompanist, unit):
        is_better = judge(tracker, best) < judge(tracker, COURSE)
        if (
            is_better
            and is_convincing(tracker, best)
            and abs(leave - stream.pool.starts[unit]) > 2 * slack
        ):
            _adopt(accompanist, player, best)
            advance_from(stream, player, leave, unit, True)


@kernel
def _adopt(accompanist: Accompanist, player: Player, index: int) -> bool:
    """Make it the course. True if the pitch changes, which what is sounding must not follow."""
    tracker, voice = accompanist.tracker, player.bank.voices[0]
    if index != COURSE:
        take(tracker, COURSE, index)
        tracker.steady = tracker.rows[COURSE]["speed"]
        accompanist.haste = tracker.steady / player.pace
    change = transpose_to_course(tracker, player)
    for tap in voice.taps:
        tap.ratio /= change
    return change != 1


@kernel
def _keep_to_stream(accompanist: Accompanist, player: Player) -> None:
    """The stream has gone its own way, which is now the course."""
    stream, tracker = accompanist.stream, accompanist.tracker
    course, place = tracker.rows[COURSE], player.bank.voices[0].place
    if stream.is_on_the_clock and stream.unit != NO_UNIT:
        if stream.pool.is_beat[stream.unit]:
            course["speed"] = span_of(stream.pool, stream.unit) / beat_length(player.clock)
        place = stream.pool.ends[stream.unit] - (stream.time - player.now) * course["speed"]
    if math.isfinite(place):
        course["place"] += place - _place_of(tracker, COURSE)


@kernel
def _nearest_start(tracker: Tracker, index: int, ahead: float) -> tuple[int, float]:
    """The unit that a hypothesis begins nearest to so many samples ahead, and how much later."""
    pool, speed = tracker.pool, tracker.rows[index]["speed"]
    place = _place_of(tracker, index) + ahead * speed
    unit = unit_at(pool, place)
    unit += unit + 1 < len(pool.starts) and place > pool.starts[unit] + span_of(pool, unit) / 2
    return unit, (pool.starts[unit] - place) / speed


@kernel
def _may_go(accompanist: Accompanist, unit: int) -> bool:
    stream = accompanist.stream
    return is_in_range(stream.pool, unit) and may_follow(stream.pool, stream.unit, unit)


@kernel
def _place_of(tracker: Tracker, index: int) -> float:
    """As it must sound at the start of this quantum."""
    row = tracker.rows[index]
    return float(row["place"] + lag_of(tracker.hearing) * row["speed"])
