"""Playing a song in phrases: on each landing, the next jump is planned among its bar lines."""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import uniform
from wormway.dsp.source import count_up_to
from wormway.modes.common.contract import Materials, Player
from wormway.modes.common.curated import Curated
from wormway.modes.common.song import song_bars
from wormway.modes.montage.phrase_jumps import phrase_jumps
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.parameters import AUTO

NO_JUMP = -1

_AUTO_SECONDS, _LEAST_SECONDS = 8.0, 4.0  # with a shorter `min_duration` it goes by frames
_MOST_SHARE = 0.65  # of the body, that a run is asked to last
_MOST_WEIGHED = 400  # jumps in one plan
# Beside the cost of a jump.
_CHANCE = 0.1
_FOR_EACH_RUN = 0.05  # that it plays on for, beyond the least
_FRESH, _NEGLECTED = 0.08, 0.5  # for each round that a bar, and a section, has gone unheard
_NO_ROOM, _USED, _PAST_THRESHOLD, _BARRED = 1.5, 0.12, 1.0, 4.0
_WORN, _FAIR_WEAR, _MEMORY_SECONDS = 0.7, 1.3, 90.0  # so that it leaves a part that has no repeat
_NEGLECTED_ROUNDS, _MOST_ROUNDS = 1.0, 6.0


class Phrases(Struct):
    """A source that is no song has no bars."""

    threshold: Control
    forget: Control
    min_duration: Control
    min_jump: Control
    lines: FixedVector[np.float64]  # the places of the bar lines
    sections: FixedVector[np.int64]  # of each bar
    exits: FixedVector[np.int64]  # for each bar, the first from there on that is outside the body
    firsts: FixedVector[np.int64]  # for each bar line and one more, the first jump from there on
    leaves: FixedVector[np.int64]
    lands: FixedVector[np.int64]
    costs: FixedVector[np.float64]
    seams: FixedVector[np.float64]
    # When each was last heard, as the samples that had been played by then.
    jumps_heard: Vector[np.float64]
    bars_heard: Vector[np.float64]
    sections_heard: Vector[np.float64]
    wear: Vector[np.float64]  # how often each bar had been heard by then; older times count less
    one_round: float  # samples in the body
    played: float = 0.0
    planned: int = NO_JUMP
    asked: float = math.nan  # what the plan was made for, summed up


def new_phrases(materials: Materials, kept: Curated) -> Phrases:
    source, controls = materials.source, materials.controls
    rows, is_body = song_bars(materials.snapshot, source)
    lines = source.beats[rows].clip(0)
    starts = np.searchsorted(lines, source.section_starts - source.hop).clip(max=len(rows) - 1)
    section_bars = np.unique(starts)
    jumps = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0)
    if len(rows):
        jumps = phrase_jumps(materials, kept, rows, is_body, section_bars)
    sections = np.searchsorted(section_bars[:-1], np.arange(len(rows)), "right") - 1
    one_round, outside = float(np.diff(lines) @ is_body[:-1]), np.flatnonzero(~is_body)
    return Phrases(
        controls["threshold"],
        controls["forget"],
        controls["min_duration"],
        controls["min_jump"],
        lines,
        sections,
        outside[np.searchsorted(outside, np.arange(len(rows)))],
        np.searchsorted(jumps[0], np.arange(len(rows) + 1)),
        *jumps,
        jumps_heard=np.full(len(jumps[0]), -math.inf),
        bars_heard=np.full(len(rows), -one_round),
        sections_heard=np.full(len(section_bars), -1.5 * one_round),
        wear=np.zeros(len(rows)),
        one_round=one_round,
    )


@kernel
def plan_phrase(phrases: Phrases, player: Player, place: float, soon: float, played: float) -> bool:
    """Whether a jump is planned from `soon` on. It stands until it is made or a control moves.

    Call it in each step, with the seconds `played` since the last jump.
    """
    least, lines = phrases.min_duration.value, phrases.lines
    if len(lines) == 0 or not (least == AUTO or least >= _LEAST_SECONDS or player.held_end > 0):
        forget_plan(phrases)
        return False
    bar = min(max(count_up_to(lines, place) - 1, 0), len(lines) - 2)
    hop = player.bank.source.hop
    phrases.played += hop
    phrases.wear[bar] = _wear(phrases, player, bar) + hop / (lines[bar + 1] - lines[bar])
    phrases.bars_heard[bar] = phrases.sections_heard[phrases.sections[bar]] = phrases.played
    asked = least + 3 * phrases.threshold.value + 5 * phrases.min_jump.value + player.held_end
    if asked != phrases.asked:
        phrases.min_duration.auto, phrases.asked = _AUTO_SECONDS, asked
        phrases.planned = _best_jump(phrases, player, bar, soon, played)
    return phrases.planned != NO_JUMP


@kernel
def _best_jump(phrases: Phrases, player: Player, bar: int, soon: float, played: float) -> int:
    lines, source, is_held = phrases.lines, player.bank.source, player.held_end > 0
    rate, low, high, whole = source.sample_rate, 0, len(lines) - 1, phrases.one_round
    if is_held:
        low = count_up_to(lines, player.held_start - source.hop)
        high = max(count_up_to(lines, player.held_end + source.hop) - 1, 0)
        whole = max(player.held_end - player.held_start, 1.0)
    least, pace = phrases.min_duration.value, rate * player.bank.speed
    run = max(min((_AUTO_SECONDS if least == AUTO else least) * pace, whole * _MOST_SHARE), 1.0)
    first, is_in_the_body = count_up_to(lines, soon - 1), phrases.exits[bar] > bar
    last = min(max(phrases.exits[bar], first), high) if is_in_the_body or not is_held else high
    due = max(min(count_up_to(lines, soon + run - played * pace), last - 1), first)
    usual_wear = max(_MEMORY_SECONDS * rate / whole, 1.0)
    best, lowest, pull = NO_JUMP, math.inf, 0.0
    for jump in range(phrases.firsts[due], phrases.firsts[max(last + 1, due)]):
        leave, land = phrases.leaves[jump], phrases.lands[jump]
        if jump - phrases.firsts[due] > _MOST_WEIGHED:
            break
        if not low <= land < high or (
            phrases.exits[land] == land and (is_in_the_body or not is_held)
        ):
            continue
        if leave > due:  # jumps come in order of their bars, and nearly every bar has some
            pull = max(pull, _neglect(phrases, leave - 1))
        span, early = abs(lines[land] - lines[leave]), soon + run - played * pace - lines[leave]
        age = (phrases.played - phrases.bars_heard[land]) / whole
        unused = phrases.played - phrases.jumps_heard[jump]
        cost = phrases.costs[jump] + _CHANCE * uniform(player.rng) - _FRESH * min(age, 1.5)
        cost += _FOR_EACH_RUN * (lines[leave] - soon) / run - max(pull, _neglect(phrases, land))
        cost += _NO_ROOM * (
            (lines[land] + run > lines[min(phrases.exits[land], high)]) + (early > 0)
        )
        cost += _USED * (unused < 4 * run) + _NO_ROOM * (unused < phrases.forget.value * pace)
        cost += _WORN * max(_wear(phrases, player, land) / usual_wear - _FAIR_WEAR, 0.0)
        cost += _PAST_THRESHOLD * (0 <= phrases.threshold.value < phrases.seams[jump])
        cost += _BARRED * (span < phrases.min_jump.value * rate)
        if cost < lowest:
            best, lowest = jump, cost
    return best


@kernel
def _wear(phrases: Phrases, player: Player, bar: int) -> float:
    seconds = (phrases.played - phrases.bars_heard[bar]) / player.bank.source.sample_rate
    wear: float = phrases.wear[bar] * math.exp(-seconds / _MEMORY_SECONDS)
    return wear


@kernel
def _neglect(phrases: Phrases, bar: int) -> float:
    unheard = phrases.played - phrases.sections_heard[phrases.sections[bar]]
    rounds: float = unheard / phrases.one_round
    return _NEGLECTED * max(min(rounds, _MOST_ROUNDS) - _NEGLECTED_ROUNDS, 0.0)


@kernel
def forget_plan(phrases: Phrases) -> None:
    phrases.planned, phrases.asked = NO_JUMP, math.nan


@kernel
def resume_phrases(phrases: Phrases, old: Phrases) -> None:
    """Under other curation the bars are the same, and the jumps are not."""
    if len(old.lines) == len(phrases.lines):
        phrases.played = old.played
        for bar in range(len(old.lines)):
            phrases.bars_heard[bar], phrases.wear[bar] = old.bars_heard[bar], old.wear[bar]
        for section in range(min(len(old.sections_heard), len(phrases.sections_heard))):
            phrases.sections_heard[section] = old.sections_heard[section]
