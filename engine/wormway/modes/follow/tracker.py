"""Where in the guide the musician may be: a few hypotheses, each a place, a speed and a key.

Each is judged afresh by the last few seconds, so a newcomer competes on equal terms. In every
quantum some are nudged to fit better, and a fixed number of new places are glanced at, so a long
source costs no more than a short one. The first is the course that is being played.
"""

import math
from typing import Annotated, Any

import numpy as np

from wormway.dsp.controls import Control, value_or
from wormway.dsp.rng import Rng, uniform
from wormway.dsp.vectors import clear, copy, dot
from wormway.modes.common.contract import Player
from wormway.modes.common.units.pool import Pool, is_in_range, is_recent, span_of, unit_at
from wormway.modes.follow.description import ENERGY, WIDTH, ramp
from wormway.modes.follow.guide import Guide
from wormway.modes.follow.hearing import ATTACK_WEIGHT, KEYS, REMEMBERED, Hearing, presence_now
from wormway.native.buffers import blank_records, silence
from wormway.native.compiler import inner_loop, kernel, shared_kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix, Vector, records
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s, Int32s

HYPOTHESES = 24
COURSE, TRIAL = 0, HYPOTHESES  # two of the rows
IMPOSSIBLE = 100.0  # a cost

HYPOTHESIS = np.dtype(
    [
        ("place", "f8"),  # of the source, at the last hop
        ("speed", "f8"),
        ("shift", "i8"),  # semitones up
        ("likeness", "f8"),  # up to 1
        ("cost", "f8"),
    ]
)

_AGES, _GLANCED = 96, 8  # hops that a judgement looks at, and a glance
_GLANCES = 32  # in a quantum
_STRIDE = 5  # hops between the places that are glanced at
_SLOWEST = 0.7  # of the pace, and its inverse the fastest
_DOUBT = 0.1  # of full evidence: with less, all hypotheses come to cost the same
_CLOSE, _BRIEFLY_CLOSE = 0.04, 0.2  # mismatches that are as good as none
_BRIEF_HOPS, _ATTACK_HOPS, _LONG_HOPS = 25, 2, 250  # memories; the second for an answer
_AHEAD = (5, 10, 15, 20)  # hops into an answer
_UNSURE, _SURE = 0.55, 0.95  # likenesses
_LEAST_SINCE_A_SKIP, _SKIP, _SETTLING = 70, 0.06, 0.002  # hops; of likeness; of `usual`, in a hop
_CONVINCING = 0.15  # a confidence
_IN_TUNE = 0.2  # semitones
_SAME_HOPS, IN_STEP_HOPS = 10, 6

# A cost has logarithms of mismatches, so that the better the fit, the less it takes to tell. The
# long memory then rules where the musician plays the guide, and the brief one where they don't.
_LONG, _LONG_IN_AN_ANSWER = 0.7, 0.4
_JUMP, _TRUSTED, _OFF_THE_BAR, _OUT_OF_STEP, _REPEAT = 0.28, 0.35, 0.28, 0.55, 0.12
_NEW_KEY, _SEMITONE, _HASTE, _WAVERING = 0.05, 0.005, 0.5, 2.0


class Tracker(Struct):
    hearing: Hearing
    guide: Guide
    pool: Pool
    shift_range: Control
    bar_places: FixedVector[np.int32]  # of each unit
    rows: Annotated[Any, records(HYPOTHESIS)]
    ages: FixedVector[np.int64]  # in hops
    weights: FixedMatrix[np.float32]  # of the ages, in a brief memory and a long one
    glanced_ages: FixedVector[np.int64]
    context: Matrix[np.float32]  # the musician at those ages, in each key
    glanced: Vector[np.float32]  # and the guide
    keeps_step: bool  # else it answers each attack, wherever that comes
    pace: float = 1.0  # the speed that the user has set
    brief_evidence: float = 0.0  # from 0 to 1
    evidence: float = 0.0
    hops_since_attack: float = 0.0
    steady: float = 1.0  # the course's speed, over a few seconds
    usual: float = 0.8  # the course's likeness, over a long time
    trust: float = 0.0  # in the course, from 0 to 1: it has long been the best
    turn: int = 0
    swept_row: float = 0.0
    swept_unit: int = 0


def new_tracker(
    hearing: Hearing, guide: Guide, pool: Pool, shifts: Control, bars: Int32s, *, keeps_step: bool
) -> Tracker:
    strides = np.linspace(1, 8, _AGES)
    ages = np.cumsum(strides) - 1
    memories = np.array([[_BRIEF_HOPS if keeps_step else _ATTACK_HOPS], [_LONG_HOPS]])
    weights = strides * np.exp(-ages / memories)
    weights /= weights.sum(axis=1, keepdims=True)
    glanced = np.interp((np.arange(_GLANCED) + 0.5) / _GLANCED, np.cumsum(weights.mean(0)), ages)
    rows = blank_records(HYPOTHESES + 1, HYPOTHESIS)
    rows["speed"], rows["cost"] = 1, IMPOSSIBLE
    rows["place"][COURSE + 1 :] = -np.inf
    return Tracker(
        hearing,
        guide,
        pool,
        shifts,
        bars,
        rows,
        np.rint(ages).astype(np.int64),
        weights.astype(np.float32),
        np.rint(glanced).astype(np.int64),
        silence(KEYS, _GLANCED * WIDTH),
        silence(_GLANCED * WIDTH),
        keeps_step,
    )


@kernel
def move_on(tracker: Tracker) -> None:
    """A hop has been heard."""
    hearing, tracker.brief_evidence, tracker.evidence = tracker.hearing, 0.0, 0.0
    for row in tracker.rows:
        row["place"] += row["speed"] * tracker.guide.hop
    for index in range(_AGES):
        at = (hearing.hops - tracker.ages[index]) % REMEMBERED
        tracker.brief_evidence += tracker.weights[0, index] * hearing.presences[at]
        tracker.evidence += tracker.weights[1, index] * hearing.presences[at]
    tracker.usual += (
        (tracker.rows[COURSE]["likeness"] - tracker.usual) * _SETTLING * tracker.evidence
    )
    course = tracker.rows[COURSE]
    tracker.steady += (course["speed"] - tracker.steady) * 2 * _SETTLING * tracker.brief_evidence
    if tracker.brief_evidence < 2 * _DOUBT:  # the last moments before a rest are the least sure
        course["speed"] += (tracker.steady - course["speed"]) * 10 * _SETTLING
    for key in range(KEYS):
        for index in range(_GLANCED):
            at = key * REMEMBERED + (hearing.hops - tracker.glanced_ages[index]) % REMEMBERED
            copy(tracker.context[key, index * WIDTH : (index + 1) * WIDTH], hearing.rows[at])


@shared_kernel
def search(tracker: Tracker, rng: Rng, is_urgent: bool) -> None:
    """One quantum's work. If it `is_urgent`, it looks at more, and only at units' starts."""
    if tracker.brief_evidence < _DOUBT / 4:
        return
    tracker.turn += 1
    index = tracker.turn // 2 % HYPOTHESES if tracker.turn % 2 else best_of(tracker, 1)
    index = COURSE if tracker.turn % 8 == 0 else index
    if judge(tracker, index) < IMPOSSIBLE / 2 and (
        index != COURSE or min(tracker.evidence, tracker.brief_evidence) > 3 * _DOUBT
    ):
        _refine(tracker, rng, index)
    for _ in range(4 if is_urgent else 1):
        is_free = tracker.turn % 2 == 1 and not is_urgent
        if _sweep(tracker, rng, is_free):
            _admit(tracker, rng, is_free)


@shared_kernel
def judge(tracker: Tracker, index: int) -> float:
    """Renew a hypothesis's likeness and cost."""
    row, hearing, guide = tracker.rows[index], tracker.hearing, tracker.guide
    row["likeness"], row["cost"] = 0.0, IMPOSSIBLE
    if not -REMEMBERED < row["place"] / guide.hop < len(guide.rows) + REMEMBERED:
        return IMPOSSIBLE
    latest, ring = row["place"] / guide.hop - 0.5, row["shift"] % KEYS * REMEMBERED
    middling = 1 - 2 * (1 - tracker.usual) - _SKIP
    brief = score = since = since_skip = 0.0
    for i in range(_AGES):
        age, product = tracker.ages[i], 0.0
        at, then = math.floor(latest - age * row["speed"]), (hearing.hops - age) % REMEMBERED
        if 0 <= at < len(guide.rows):
            product = _product(hearing.rows[ring + then], guide.rows[at])
        brief, score = (
            brief + tracker.weights[0, i] * product,
            score + tracker.weights[1, i] * product,
        )
        since += tracker.weights[1, i] * hearing.presences[then]
        if age > _LEAST_SINCE_A_SKIP:  # what came before one need not fit, and counts as middling
            since_skip = max(since_skip, score + middling * (tracker.evidence - since))
    if not tracker.keeps_step:  # what is to be played must go with the attack, too
        heard, coming = hearing.rows[ring + hearing.hops % REMEMBERED], 0.0
        for ahead in _AHEAD:
            at = min(max(int(latest) + ahead, 0), len(guide.rows) - 1)
            coming += dot(heard[:ENERGY], guide.rows[at]) / len(_AHEAD)
        brief += (coming - (1 - ATTACK_WEIGHT) * presence_now(hearing)) / 2
    row["likeness"] = (brief + max(score, since_skip)) / max(
        tracker.brief_evidence + tracker.evidence, 1e-9
    )
    row["cost"] = (
        math.log(_BRIEFLY_CLOSE + _mismatch(brief, tracker.brief_evidence))
        + (_LONG if tracker.keeps_step else _LONG_IN_AN_ANSWER)
        * math.log(_CLOSE + _mismatch(max(score, since_skip), tracker.evidence))
        + _reluctance(tracker, index)
    )
    return float(row["cost"])


@kernel
def best_of(tracker: Tracker, first: int) -> int:
    best = first
    for index in range(first, HYPOTHESES):
        best = index if tracker.rows[index]["cost"] < tracker.rows[best]["cost"] else best
    return best


@kernel
def confidence(tracker: Tracker, index: int) -> float:
    heard = min(tracker.evidence / (3 * _DOUBT), 1.0)
    return heard * ramp(tracker.rows[index]["likeness"], _UNSURE, _SURE)


@kernel
def is_convincing(tracker: Tracker, index: int) -> bool:
    """Enough to change course for, which takes a musician who is playing just now."""
    return confidence(tracker, index) > _CONVINCING and tracker.brief_evidence > 2 * _DOUBT


@kernel
def transpose_to_course(tracker: Tracker, player: Player) -> float:
    """From this moment on. Returns the factor by which the player's rate has changed."""
    shift = _semitones_of(tracker, player.shift)
    change, player.shift = math.pow(2.0, (shift - player.shift) / 12), shift
    player.bank.rate *= change
    return change


@kernel
def _semitones_of(tracker: Tracker, before: float) -> float:
    """The course's transposition, with the musician's tuning if that is clearly another."""
    course, guide, most = tracker.rows[COURSE], tracker.guide, _reach(tracker)
    row = int(min(max(course["place"] / guide.hop, 0.0), len(guide.tunings) - 1))
    apart = tracker.hearing.describer.tonality.tuning - guide.tunings[row]
    if confidence(tracker, COURSE) == 0:  # then nothing is known of their tuning
        apart = before - round(before)
    shift = min(max(float(course["shift"]), -most), most)
    wanted = min(max(shift + apart, -most), most)
    if abs(wanted - before) < _IN_TUNE:
        return min(max(before, -most), most)
    return float(round(wanted)) if abs(wanted - round(wanted)) < _IN_TUNE else wanted


@kernel
def put(tracker: Tracker, index: int, place: float, speed: float, shift: int) -> None:
    row = tracker.rows[index]
    row["place"], row["speed"], row["shift"] = place, speed, shift


@kernel
def take(tracker: Tracker, index: int, other: int) -> None:
    row, given = tracker.rows[index], tracker.rows[other]
    put(tracker, index, given["place"], given["speed"], given["shift"])
    row["likeness"], row["cost"] = given["likeness"], given["cost"]


@kernel
def _mismatch(score: float, evidence: float) -> float:
    return max(evidence - score, 0.0) / (evidence + _DOUBT)


@kernel
def _reluctance(tracker: Tracker, index: int) -> float:
    """To leave the course for this one, however well it fits."""
    row, course, pool = tracker.rows[index], tracker.rows[COURSE], tracker.pool
    cost = _HASTE * math.log(row["speed"] / tracker.pace) ** 2 + _SEMITONE * abs(row["shift"])
    if abs(row["shift"]) > _reach(tracker):
        return IMPOSSIBLE
    if _is_same(tracker, index, COURSE):
        return float(cost)
    unit, playing = unit_at(pool, row["place"]), unit_at(pool, course["place"])
    wanted = min(unit + tracker.keeps_step, len(pool.starts) - 1)
    if not is_in_range(pool, wanted) or row["place"] > pool.ends[-1]:
        return IMPOSSIBLE
    cost += (
        _JUMP
        + _TRUSTED * tracker.trust
        + _NEW_KEY * (row["shift"] != course["shift"])
        + _REPEAT * is_recent(pool, wanted)
    )
    if tracker.keeps_step:
        left = (pool.ends[playing] - course["place"]) / course["speed"]
        unit = unit_at(pool, row["place"] + left * row["speed"] - span_of(pool, unit) / 2)
        gap = (pool.ends[unit] - row["place"]) / row["speed"] - left
        is_in_step = abs(gap) < IN_STEP_HOPS * tracker.guide.hop
        if not is_in_step or tracker.bar_places[unit] != tracker.bar_places[playing]:
            cost += _OFF_THE_BAR if is_in_step else _OUT_OF_STEP
    return float(cost)


@kernel
def _is_same(tracker: Tracker, index: int, other: int) -> bool:
    row, near = tracker.rows[index], tracker.rows[other]
    is_near = abs(row["place"] - near["place"]) < _SAME_HOPS * tracker.guide.hop
    return bool(is_near and row["shift"] == near["shift"])


@kernel
def _refine(tracker: Tracker, rng: Rng, index: int) -> None:
    """Try a nearby place and speed, turning about a moment that the evidence is centred on."""
    row, hop = tracker.rows[index], tracker.guide.hop
    for _ in range(3):
        boldness = uniform(rng) ** 2
        change = 0.08 * boldness * (2 * uniform(rng) - 1)
        speed = _within_reach(tracker, row["speed"] * (1 + change))
        move = 6 * boldness * (2 * uniform(rng) - 1) + 100 * uniform(rng) * (speed - row["speed"])
        put(tracker, TRIAL, row["place"] + move * hop, speed, row["shift"])
        wavering = _WAVERING * (abs(change) + abs(move) / 400) * (index == COURSE)
        if judge(tracker, TRIAL) + wavering < row["cost"]:
            take(tracker, index, TRIAL)


@kernel
def _sweep(tracker: Tracker, rng: Rng, is_free: bool) -> bool:
    """Glance at the next few places, and make a trial of the likeliest. False if there is none."""
    pool, course, guide = tracker.pool, tracker.rows[COURSE], tracker.guide
    playing, best, usual = unit_at(pool, course["place"]), 0.0, course["speed"]
    if is_free and uniform(rng) < 0.5:
        usual = tracker.pace * math.pow(_SLOWEST, (uniform(rng) - uniform(rng)))
    left = (pool.ends[playing] - course["place"]) / course["speed"]
    for _ in range(_GLANCES):
        speed = usual
        if is_free:
            tracker.swept_row += _STRIDE * (0.5 + uniform(rng))
            place = tracker.swept_row % len(guide.rows) * guide.hop
        else:
            tracker.swept_unit += 1
            unit = pool.playable[pool.low + tracker.swept_unit % (pool.high - pool.low)]
            if pool.is_beat[unit] and pool.is_beat[playing]:
                speed *= span_of(pool, unit) / span_of(pool, playing)
            if _within_reach(tracker, speed) != speed:
                if tracker.keeps_step:
                    continue
                speed = tracker.pace
            place = pool.starts[unit] + tracker.hops_since_attack * guide.hop * speed
            place = pool.ends[unit] - left * speed if tracker.keeps_step else place
        score, shift = _glance(tracker, place, speed)
        if score > best:
            best = score
            put(tracker, TRIAL, place, speed, shift)
    return best > 0


@kernel
def _glance(tracker: Tracker, place: float, speed: float) -> tuple[float, int]:
    """How well a few moments fit, in the key where they fit best."""
    guide, best, best_shift = tracker.guide, 0.0, 0
    for index in range(_GLANCED):
        at = math.floor(place / guide.hop - 0.5 - tracker.glanced_ages[index] * speed)
        part = tracker.glanced[index * WIDTH : (index + 1) * WIDTH]
        if 0 <= at < len(guide.rows):
            copy(part, guide.rows[at])
        else:
            clear(part)
    reach = min(int(_reach(tracker)), KEYS // 2)
    for shift in range(-reach, min(reach + 1, KEYS // 2)):
        score = dot(tracker.context[shift % KEYS], tracker.glanced) * (1 - 0.002 * abs(shift))
        if score > best:
            best, best_shift = score, shift
    return best, best_shift


@kernel
def _admit(tracker: Tracker, rng: Rng, is_free: bool) -> None:
    """The trial replaces the worst, or one that is much the same, if it is better."""
    trial, rival = tracker.rows[TRIAL], 1
    if is_free:  # it was only glanced at, so its time may be some way off
        place, best, least = trial["place"], 0, IMPOSSIBLE
        for step in range(-2, 3):
            trial["place"] = place + 2 * step * tracker.guide.hop
            cost = judge(tracker, TRIAL)
            best, least = (step, cost) if cost < least else (best, least)
        trial["place"] = place + 2 * best * tracker.guide.hop
    for index in range(1, HYPOTHESES):
        if _is_same(tracker, TRIAL, index):
            rival = index
            break
        rival = index if tracker.rows[index]["cost"] > tracker.rows[rival]["cost"] else rival
    if judge(tracker, TRIAL) < judge(tracker, rival):
        take(tracker, rival, TRIAL)


@kernel
def _reach(tracker: Tracker) -> float:
    return value_or(tracker.shift_range, KEYS / 2)


@kernel
def _within_reach(tracker: Tracker, speed: float) -> float:
    return min(max(speed, tracker.pace * _SLOWEST), tracker.pace / _SLOWEST)


@inner_loop
def _product(heard: Float32s, expected: Float32s) -> float:
    total = np.float32(0)
    for i in range(WIDTH):
        total += heard[i] * expected[i]
    return float(total)
