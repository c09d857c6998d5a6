"""When a voice of a walk jumps and under which rules, so that it never leaves its range."""

import math

from wormway.dsp.matching import audition
from wormway.dsp.rng import uniform
from wormway.dsp.source import Source, length
from wormway.modes.common.audible import past_silence
from wormway.modes.common.contract import NOWHERE, Player, travel
from wormway.modes.common.graph import least_seconds, ticks_in
from wormway.modes.common.patience import (
    LONGEST_HOLDING_OUT,
    MOST_PATIENCE,
    meets_standard,
    standard_after,
)
from wormway.modes.walk.choice import Chooser, choose
from wormway.modes.walk.knobs import Knobs
from wormway.modes.walk.memory import ticks_since
from wormway.modes.walk.rules import (
    Head,
    beat_rule,
    set_biases,
    set_lengths,
    set_pulls,
    set_threshold,
    throw_rng,
)
from wormway.modes.walk.terrain import WalkGraph
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.timing.beats import beat_at, has_beat, in_step, place_of

_ROUNDING = 0.51  # a voice often keeps exactly between two frames, and must always count as one
_LEAST_RANGE_WINDOWS = 4
_MOST_ROOM = 0.65  # of the range, that a landing must leave to play
_WAY_BACK_SECONDS, _WAY_BACK_SHARE = 6.0, 0.35  # the least room after a jump from the range's end
_RIM = 0.1  # of the range, at either end: where a walk with a direction wraps round
_LEAST_HOLDING_OUT = 0.1  # seconds; jumps that come quicker than this aren't auditioned
_HOPELESS = 3.0  # so overdue, the biases' random numbers are thrown again
_MISSED_BEAT = 0.5  # how much more overdue that makes a jump
_STRAIN, _RELIEF, _MOST_STRAIN = 0.05, 0.005, 2.0
_CLIQUE = 16  # hops; a walk that must return to a frame sooner is under strain
_BEFORE_THE_BEAT = 0.012  # seconds, so that an early attack still comes after the seam


class Course(Struct):
    knobs: Knobs
    chooser: Chooser
    first: int = 0  # the frames in range
    end: int = 0
    standard: float = 0.0  # how well the best seams of late would have matched


@kernel
def follow_range(course: Course, source: Source) -> None:
    """It begins with sound, and is never too short for a seam."""
    knobs, terrain = course.knobs, course.chooser.terrain
    frames = len(terrain.levels)
    least = math.ceil(_LEAST_RANGE_WINDOWS * source.window / source.hop)
    low, high = min(knobs.start.value, knobs.end.value), max(knobs.start.value, knobs.end.value)
    first = max(min(int(low * frames), terrain.end - least), terrain.first)
    if first > 0 and terrain.resumes[first] < terrain.end:
        first = terrain.resumes[first]
    course.first = first
    course.end = min(max(math.ceil(high * frames), first + least), terrain.end)


@kernel
def keeps_bar(course: Course, source: Source) -> bool:
    return course.knobs.quantize.value == 1 and has_beat(source)


@kernel
def frame_at(course: Course, source: Source, place: float) -> int:
    return min(max(int(place / source.hop + _ROUNDING), 0), len(course.chooser.terrain.levels) - 1)


@kernel
def next_jump(
    course: Course, head: Head, player: Player, soon: float, hop: float
) -> tuple[float, float]:
    """Where to leave, from `soon` on, and where to land; which is NOWHERE to play on."""
    knobs, source, ahead = course.knobs, player.bank.source, travel(player, hop)
    last = _last_exit(course, source)
    if soon + ahead > last:
        return max(soon, last), _way_round(course, head, player, max(soon, last), False)
    if soon < course.first * source.hop - 2 * source.window:
        return soon, _way_round(course, head, player, soon, False)
    is_overrun = head.played >= max(knobs.max_duration.value, least_seconds(knobs.min_duration))
    if not is_overrun and head.played < least_seconds(knobs.min_duration) * head.patience:
        return soon, NOWHERE

    leave, beat = soon, beat_rule(knobs, head, source)
    if beat != 0:
        lead, phase = _BEFORE_THE_BEAT * source.sample_rate, 0.5 * (beat < 0)
        leave = place_of(source, math.ceil(beat_at(source, soon + lead) - phase) + phase) - lead
        if leave >= soon + ahead:
            return soon, NOWHERE
    land = _past_silence(course, source, leave)
    if land != NOWHERE:
        return leave, land
    rim = course.first + _RIM * (course.end - course.first)
    back = -knobs.direction_bias.value
    if head.overdue == 0 and head.landed < rim and back > 0 and uniform(player.rng) < back * back:
        return leave, _way_round(course, head, player, leave, True)
    return leave, _search(course, head, player, leave, hop, is_overrun)


@kernel
def _last_exit(course: Course, source: Source) -> float:
    """A range of whole cycles is left at its very end, or its first could never be returned to."""
    end = min(course.end * source.hop, length(source))
    if keeps_bar(course, source):
        whole = in_step(source, course.first * source.hop + 0.5, end, source.cycle)
        if abs(whole - end) <= source.hop:
            return whole
    return min(end, length(source) - source.window / 2)


@kernel
def _search(
    course: Course, head: Head, player: Player, leave: float, hop: float, must: bool
) -> float:
    knobs, bank, source = course.knobs, player.bank, player.bank.source
    is_on_a_beat, due = beat_rule(knobs, head, source) != 0, least_seconds(knobs.min_duration)
    grid = source.cycle if keeps_bar(course, source) else int(is_on_a_beat)
    graph = _set_rules(course, head, player, leave, grid)
    land = choose(course.chooser, graph, player, knobs.randomness.value, must)
    if land != NOWHERE and bank.aligns and due >= _LEAST_HOLDING_OUT and not (must or is_on_a_beat):
        match = audition(source, leave, land)
        course.standard = standard_after(course.standard, match)
        land = land if meets_standard(match, course.standard, head.overdue) else NOWHERE
    if land != NOWHERE:  # one that may not wait has no other way out of a clique of frames
        since = ticks_since(course.chooser.memory, frame_at(course, source, land))
        change = _STRAIN if since < min(course.chooser.rules.barred_for, _CLIQUE) else -_RELIEF
        head.strain = min(max(head.strain + change, 0.0), _MOST_STRAIN) if must else 0.0
    else:
        holding_out = min(max(due, _LEAST_HOLDING_OUT), LONGEST_HOLDING_OUT)
        seconds = hop / source.sample_rate / bank.speed
        head.overdue += _MISSED_BEAT if is_on_a_beat else seconds / holding_out
        if head.overdue > _HOPELESS:
            throw_rng(head, player.rng)
    return land


@kernel
def _way_round(course: Course, head: Head, player: Player, leave: float, to_end: bool) -> float:
    """Into the range from either end, at any cost. It keeps the bar or the beat if it can."""
    knobs, rules, source = course.knobs, course.chooser.rules, player.bank.source
    frames, per_second = course.end - course.first, source.sample_rate / source.hop
    most = source.cycle if keeps_bar(course, source) else abs(beat_rule(knobs, head, source))
    for grid in (most, min(most, 1), 0):
        graph = _set_rules(course, head, player, leave, grid)
        one_step = math.ceil(60 * per_second / source.bpm * grid) if grid else 0
        rim = max(int(_RIM * frames), one_step)
        if to_end:
            rules.low = max(rules.high - rim, rules.low)
        else:
            room = int(min(_WAY_BACK_SECONDS * per_second, _WAY_BACK_SHARE * frames))
            high = course.first + rim if rules.direction > 0 else min(rules.high, course.end - room)
            rules.high = min(max(high, course.first + one_step), course.end - 1 - frames // 8)
        if to_end or rules.direction > 0:
            rules.longest = len(course.chooser.terrain.levels)
        rules.direction = 0
        land = choose(course.chooser, graph, player, knobs.randomness.value, True)
        if land != NOWHERE:
            return land
    return course.first * source.hop


@kernel
def _set_rules(course: Course, head: Head, player: Player, leave: float, grid: int) -> WalkGraph:
    """Also gives the stored links that suit those rules best."""
    knobs, terrain, rules = course.knobs, course.chooser.terrain, course.chooser.rules
    bank, source, frames = player.bank, player.bank.source, course.end - course.first
    rules.leave, rules.frame, rules.grid = leave, frame_at(course, source, leave), grid
    if grid == 0 and rules.frame == head.landed + 1:  # overlapping grains must match each other
        rules.leave, rules.frame = head.landed * source.hop, head.landed
    room = ticks_in(bank, least_seconds(knobs.min_duration) * (1 + MOST_PATIENCE))
    room += math.ceil(source.window / source.hop) + 1
    rules.low, rules.high = course.first, course.end - 1 - min(room, int(_MOST_ROOM * frames))
    set_biases(rules, knobs, head, terrain, bank)
    set_lengths(rules, knobs, head, source, frames)
    set_pulls(rules, knobs, head, source, frames / (terrain.end - terrain.first))
    graph = terrain.in_bars if grid > 0 and grid == source.cycle else terrain.free
    is_home = terrain.clusters[rules.frame] == rules.home and terrain.is_calm[rules.frame]
    if grid == 0 and is_home and rules.cluster > 0 and rules.onset < 0:
        graph = terrain.in_clusters
    set_threshold(rules, knobs, head, graph)
    return graph


@kernel
def _past_silence(course: Course, source: Source, leave: float) -> float:
    frame = frame_at(course, source, leave)
    silence = (min(course.chooser.terrain.resumes[frame], course.end) - frame) * source.hop
    return past_silence(source, course.chooser.bans, leave, silence, keeps_bar(course, source))
