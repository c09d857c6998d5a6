"""Finishing a source that has a beat: by whole bars, and on time.

The host's tables hold a route of each length from each beat, and the choice is made here. What the
bars leave over goes to the decay, and to a slight stretch.
"""

import math

import numpy as np

from wormway.dsp.matching import REACH_SECONDS, best_landing
from wormway.dsp.seams import ATTACK_SECONDS, splice
from wormway.dsp.source import attacks_around, count_up_to, length
from wormway.dsp.voices import is_stretched, newest_tap
from wormway.features.finish.course import RUN_OUT, Course, begin, cut, stop, wall_after
from wormway.modes.common.bans import is_banned
from wormway.modes.common.contract import Player, jump, report_beat, travel
from wormway.modes.common.fades import fade_across, gentle_fade, long_fade
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway.route_planning.slack import (
    CUT_COST,
    MUSIC_CUT_COST,
    SLIGHT,
    SPARE_COST,
    STRETCH_COST,
    fade_for,
)
from wormway.timing.beats import beat_at, beat_row, place_of

PLAY_ON = -1  # in place of a landing

_ROAMING, _NO_ROUTE = -1, -2  # in place of a number of beats
_EARLY_BEATS, _EARLY_COST = 0.4, 12.0  # that cost nothing; and the cost of each one more
_LATE_BEATS, _LATE_COST = 0.8, 1.5  # at most
_LANDINGS_TRIED = 96  # the last beats, for a cut that can't wait
_PIECE_SECONDS, _PIECE_FADE_SECONDS = 0.014, 0.03  # as in a fit
_SETTLING_SECONDS = 0.035  # in which a level that was set to 0 gets there
_LONGEST_REST_BARS = 2


class Routes(Struct):
    """A row for each station. Column `n` is the best route that plays `n + 1` more beats."""

    places: FixedVector[np.float64]
    costs: FixedMatrix[np.float32]  # inf where there is none
    lengths: FixedMatrix[np.float32]  # samples, to the last sound
    targets: FixedMatrix[np.int32]  # the station that it jumps to from this one, or PLAY_ON
    roams: FixedVector[np.int32]  # likewise, while the ending is further off than the horizon
    horizon: float


class Close(Struct):
    """See `Outline`."""

    chord: float
    strike: float
    earliest_end: float
    rung: float
    faded: float
    end: float
    beat: float
    bar: float


class BarFinish(Struct):
    course: Course
    routes: Routes
    close: Close
    station: int = 0  # the next
    beats: int = _NO_ROUTE  # the column there
    landed: float = -math.inf
    to_skip: float = 0.0  # samples that the stretch must still drop; negative to add some
    drift: float = 0.0  # the share of them that is due


@kernel
def step(finish: BarFinish, player: Player) -> float:
    course, bank = finish.course, player.bank
    voice, source, deadline = bank.voices[0], bank.source, course.deadline
    if deadline.is_over:
        return source.hop
    begin(course, player)
    left = deadline.sample - player.now
    has_come_near = finish.beats == _ROAMING and left * player.pace < finish.routes.horizon
    if player.pace != course.chosen_at_speed or has_come_near:
        course.chosen_at_speed = player.pace
        _choose(finish, player, left * player.pace)
    if _has_ended(finish, player, left + deadline.late):
        rest = left * player.pace if deadline.is_timed else 0.0
        if not _EARLY_BEATS * finish.close.beat < rest < _LONGEST_REST_BARS * finish.close.bar:
            stop(course, player)
        return source.hop
    _follow(finish, player)
    _stretch(finish, player)
    report_beat(player, voice, source.hop)
    return source.hop


@kernel
def _has_ended(finish: BarFinish, player: Player, left: float) -> bool:
    """It also fades what is left of the sound at the deadline, or after the last of it."""
    voice, source, fade = player.bank.voices[0], player.bank.source, finish.course.deadline.fade
    settling, end = _SETTLING_SECONDS * source.sample_rate, finish.close.end
    place = min(newest_tap(voice).place, voice.place)
    if voice.tap_count == 0 or left < -2 * settling or place >= length(source) + RUN_OUT:
        voice.tap_count = 0
        return True
    share = min(max(left / fade, 0.0), 1.0) if fade > 0 else 1.0 * (left > -settling)
    is_silence = place > end and end < length(source)
    voice.wanted_level = 0.0 if is_silence else math.sin(math.pi / 2 * share) ** 2
    return False


@kernel
def _choose(finish: BarFinish, player: Player, left: float) -> None:
    course, routes, close, source = finish.course, finish.routes, finish.close, player.bank.source
    place = player.bank.voices[0].place
    finish.station = count_up_to(routes.places, max(place + source.window, finish.landed))
    wall, is_last = wall_after(course, place), finish.station == len(routes.places)
    least, total = math.inf, close.end - place
    finish.beats = _NO_ROUTE
    if wall == math.inf:
        least = _remainder_cost(finish, total, left)
    if not is_last and routes.places[finish.station] < wall:
        ahead = routes.places[finish.station] - place
        beats, cost = _best_route(finish, finish.station, ahead, left)
        if cost < least:
            finish.beats, least = beats, cost
            total = ahead + routes.lengths[finish.station, beats]
    if least == math.inf and (wall < math.inf or place < course.last_landing):
        total = _cut_in_step(finish, player, left)
    finish.to_skip = finish.drift = 0.0
    if left > routes.horizon and finish.beats >= 0:
        finish.beats = _ROAMING
        return
    over, most = total - left, _most_stretch(finish, total, left)
    if over > 0:
        finish.to_skip = min(max(over - (close.end - close.faded), 0.0), most)
    elif course.deadline.is_timed:
        finish.to_skip = max(min(over + _EARLY_BEATS * close.beat, 0.0), -most)
    deadline, speed, lost = course.deadline, player.pace, over - finish.to_skip
    if deadline.fade < left / speed + deadline.late:  # or else it has begun
        late = min(max(lost - (close.end - close.rung), 0.0), _LATE_BEATS * close.beat)
        fade = fade_for(lost - late, close.end, close.chord, close.strike, source.sample_rate)
        deadline.late, deadline.fade = late / speed, min(fade, left + late) / speed * (lost > late)


@kernel
def _best_route(finish: BarFinish, station: int, ahead: float, left: float) -> tuple[int, float]:
    routes, best, least = finish.routes, _NO_ROUTE, math.inf
    for beats in range(routes.costs.shape[1]):
        if routes.costs[station, beats] < least:
            total = ahead + routes.lengths[station, beats]
            cost = routes.costs[station, beats] + _remainder_cost(finish, total, left)
            if cost < least:
                best, least = beats, cost
    return best, least


@kernel
def _most_stretch(finish: BarFinish, total: float, left: float) -> float:
    """Not all of the way has room for it: the ending is left as it is, and so are the seams."""
    close = finish.close
    return 0.9 * SLIGHT * max(min(left, total - (close.end - close.strike)) - close.beat, 0.0)


@kernel
def _remainder_cost(finish: BarFinish, total: float, left: float) -> float:
    """Of a route of that length; inf if it is too long."""
    close, most = finish.close, _most_stretch(finish, total, left)
    if total <= left:
        early = max(left - total - _EARLY_BEATS * close.beat, 0.0) * finish.course.deadline.is_timed
        stretch = min(early, most)
        return STRETCH_COST * stretch / (most + 1) + _EARLY_COST * (early - stretch) / close.beat
    spare = min(total - left, close.end - close.faded)
    stretch = min(total - left - spare, most)
    decay = min(total - left - spare - stretch, close.faded - close.rung)
    late = min(total - left - spare - stretch - decay, _LATE_BEATS * close.beat)
    music = total - left - spare - stretch - decay - late
    if music > close.rung - close.earliest_end + 1:
        return math.inf
    cost = SPARE_COST * spare / (close.end - close.faded + 1) + STRETCH_COST * stretch / (most + 1)
    cost += CUT_COST * decay / (close.faded - close.rung + 1) + _LATE_COST * late / close.beat
    cost += MUSIC_CUT_COST * music / (close.rung - close.earliest_end + 1)
    return cost if finish.course.deadline.is_timed else cost + CUT_COST


@kernel
def _cut_in_step(finish: BarFinish, player: Player, left: float) -> float:
    """With no time or room to wait for a seam, it keeps the bar if it can, and else the beat.

    It returns the length of the route that it has then begun.
    """
    course, routes, source = finish.course, finish.routes, player.bank.source
    lead = long_fade(player.bank) / 2
    leave = player.bank.voices[0].place + lead
    beat = beat_at(source, leave)
    row, last = beat_row(source, beat), beat_row(source, beat_at(source, course.last_landing))
    land = place_of(source, beat + math.ceil(beat_at(source, course.last_landing) - beat))
    least, total = math.inf, lead + finish.close.end - land
    for other in range(max(last - _LANDINGS_TRIED, 0), last + 1):
        place = place_of(source, other + beat - row)
        station = count_up_to(routes.places, place + source.window + lead)
        is_like = source.bar_places[other] == source.bar_places[row]
        is_open = wall_after(course, place - 2 * lead) == math.inf and station < len(routes.places)
        if is_like and is_open and place > lead and not is_banned(course.bans, leave, place):
            ahead = lead + routes.places[station] - place
            beats, cost = _best_route(finish, station, ahead, left)
            if cost < least:
                least, land, finish.station, finish.beats = cost, place, station, beats
                total = ahead + routes.lengths[station, beats]
    cut(course, player, leave, land)
    finish.landed = land
    return total


@kernel
def _follow(finish: BarFinish, player: Player) -> None:
    bank, routes, station = player.bank, finish.routes, finish.station
    voice, source = bank.voices[0], bank.source
    if finish.beats == _NO_ROUTE or station == len(routes.places):
        return
    is_roaming, leave = finish.beats == _ROAMING, routes.places[station]
    target = routes.roams[station] if is_roaming else routes.targets[station, finish.beats]
    fade = gentle_fade(bank, 3 * finish.close.beat)
    if leave - voice.place >= (fade / 2 if target != PLAY_ON else 0.0) + travel(player, source.hop):
        return
    if target != PLAY_ON:
        finish.landed = land = routes.places[target]
        jump(player, voice, leave, land, fade_across(bank, leave, land, fade), False)
    finish.station = (station if target == PLAY_ON else target) + 1
    if not is_roaming:
        finish.beats = finish.beats - 1 if finish.beats else _NO_ROUTE


@kernel
def _stretch(finish: BarFinish, player: Player) -> None:
    """Small pieces are dropped or repeated between attacks, as fast as a slight stretch allows."""
    bank, voice, source = player.bank, player.bank.voices[0], player.bank.source
    rate, tap = source.sample_rate, newest_tap(player.bank.voices[0])
    piece, fade = _PIECE_SECONDS * rate, _PIECE_FADE_SECONDS * rate
    is_last_run = finish.close.strike - finish.close.beat / 4 < voice.place
    if abs(finish.to_skip) < piece / 2 or is_last_run:
        return
    finish.drift = min(finish.drift + SLIGHT / (1 + SLIGHT) * source.hop, 2 * piece)
    reach = fade / 2 + piece + REACH_SECONDS * rate
    leave = round(tap.place + fade / 2)
    last, coming = attacks_around(source, leave)
    is_clear = leave - last > ATTACK_SECONDS * rate + reach / 2 and coming - leave > reach
    beat = beat_at(source, voice.place)  # a seam may be due just before the next
    is_clear = is_clear and beat - math.floor(beat) < 0.7 and voice.place > finish.landed + reach
    if finish.drift < piece or tap.age < tap.fade or not is_clear or leave < 2 * reach:
        return
    skip = round(math.copysign(piece, finish.to_skip))
    if not is_stretched(bank):  # or else the voice's own seams will follow its place
        matched = best_landing(source, leave, leave + skip) - leave
        skip = matched if 2 * abs(matched) > piece else skip  # a place matches itself
        splice(bank, voice, fade / 2, leave + skip, fade, True)
    voice.place += skip
    finish.to_skip, finish.drift = finish.to_skip - skip, finish.drift - abs(skip)
