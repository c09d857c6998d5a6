"""The reactive response: a unit for each of the musician's attacks, and rest when they rest."""

import math

from wormway.dsp.notes import cut_note
from wormway.dsp.source import attacks_around
from wormway.modes.common.contract import NO_UNIT, Player
from wormway.modes.common.units.pool import (
    asked_unit,
    follow_range,
    is_in_range,
    latest_unit,
    may_follow,
    unit_at,
)
from wormway.modes.common.units.strikes import shape_asked, shape_unit, soonest, strike
from wormway.modes.follow.hearing import has_risen, presence_now
from wormway.modes.follow.tracker import (
    COURSE,
    HYPOTHESES,
    IMPOSSIBLE,
    IN_STEP_HOPS,
    TRIAL,
    Tracker,
    judge,
    put,
    take,
    transpose_to_course,
)
from wormway.native.compiler import kernel
from wormway.native.structs import Struct

_NOTICED_HOPS = 1.3  # after an attack, that the detector hears it
_WAITING_HOPS = 4  # from then, to hear what was played
_RESTING_HOPS = 12  # with no musician
_GONE = 0.1  # a presence
_CHANGE_SECONDS, _RELEASE_SECONDS = 0.02, 0.1
_SHORTEST_SECONDS = 0.15


class Answers(Struct):
    tracker: Tracker
    hops_left: int = 0  # until an answer
    quiet_hops: int = 0


@kernel
def is_choosing(answers: Answers) -> bool:
    return 0 < answers.hops_left <= 2


@kernel
def answer(answers: Answers, player: Player, has_hopped: bool) -> None:
    tracker, pool = answers.tracker, answers.tracker.pool
    follow_range(pool, player, 1.0)
    unit = asked_unit(pool, player)
    if unit >= 0:
        tracker.rows[COURSE]["place"], answers.quiet_hops = pool.starts[unit], _RESTING_HOPS + 1
        if player.trigger != NO_UNIT:
            shape_asked(pool, player, unit, soonest(player))
            strike(pool, player, unit)
    if not has_hopped:
        return
    hearing = tracker.hearing
    tracker.hops_since_attack += 1
    answers.quiet_hops = answers.quiet_hops + 1 if presence_now(hearing) < _GONE else 0
    if answers.quiet_hops == _RESTING_HOPS:
        _release(answers, player, _RELEASE_SECONDS)
    if answers.hops_left > 0:
        answers.hops_left -= 1
        is_heard = hearing.since_played < _WAITING_HOPS
        if answers.hops_left == 0 and is_heard and has_risen(hearing):
            _sound(answers, player)
    elif hearing.has_onset:
        answers.hops_left, tracker.hops_since_attack = _WAITING_HOPS, _NOTICED_HOPS


@kernel
def _sound(answers: Answers, player: Player) -> None:
    tracker, pool, source = answers.tracker, answers.tracker.pool, player.bank.source
    best, unit, place, least = COURSE, NO_UNIT, 0.0, math.inf
    for index in range(HYPOTHESES):
        other, attack = _meet_attack(tracker, player, index)
        if is_in_range(pool, other) and may_follow(pool, latest_unit(pool), other):
            cost = judge(tracker, TRIAL)
            if cost < min(least, IMPOSSIBLE / 2):
                best, unit, place, least = index, other, attack, cost
    if unit == NO_UNIT:
        return
    _meet_attack(tracker, player, best)
    judge(tracker, TRIAL)
    take(tracker, COURSE, TRIAL)
    _release(answers, player, _CHANGE_SECONDS)
    transpose_to_course(tracker, player)
    shape = shape_unit(pool, player, unit, soonest(player))
    if place > pool.starts[unit]:  # off the beat
        is_brief = pool.ends[unit] - place < _SHORTEST_SECONDS * source.sample_rate
        goes_on = is_brief and unit + 1 < len(pool.starts) and is_in_range(pool, unit + 1)
        shape.place, shape.limit = place, pool.ends[unit + 1] if goes_on else shape.limit
        shape.length = max(shape.limit - place, 1.0) / shape.speed
    strike(pool, player, unit)


@kernel
def _meet_attack(tracker: Tracker, player: Player, index: int) -> tuple[int, float]:
    """Make a trial of a hypothesis, moved so that something begins with the musician's attack.

    That is a unit, or an attack inside a beat. Returns the unit and the place.
    """
    row, pool, hop = tracker.rows[index], tracker.pool, tracker.guide.hop
    since = tracker.hops_since_attack * hop * row["speed"]
    place = max(row["place"] - since, 0.0)
    unit = unit_at(pool, place + IN_STEP_HOPS * hop)
    if pool.is_beat[unit] and pool.starts[unit] + IN_STEP_HOPS * hop < place < pool.ends[unit]:
        attack = attacks_around(player.bank.source, place - 3 * hop)[1]
        place = attack if attack < place + 3 * hop else place
    else:
        place = pool.starts[unit]
    put(tracker, TRIAL, place + since, row["speed"], row["shift"])
    return unit, place


@kernel
def _release(answers: Answers, player: Player, seconds: float) -> None:
    """A whole file, such as a drum's, rings on."""
    pool = answers.tracker.pool
    for note in player.notes.notes:
        if note.voice.tap_count > 0 and not pool.is_whole_file[unit_at(pool, note.limit - 1)]:
            cut_note(note, seconds * player.bank.source.sample_rate)
