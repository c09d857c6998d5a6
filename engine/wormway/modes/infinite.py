"""Infinite: each next unit fits the source's own models, and best continues the one before.

Section 7.2 of Bernardes, Guedes and Pennycook, "EarGram: an application for interactive exploration
of large databases of audio snippets for creative purposes".
"""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import Rng, below, spread, uniform
from wormway.dsp.source import Source, count_up_to
from wormway.modes.common.contract import NO_UNIT, Materials, Mode, Player
from wormway.modes.common.graph import QUANTIZE
from wormway.modes.common.units.bars import (
    BarRule,
    in_the_bar,
    is_good_jump,
    keeps_bar,
    must_start_again,
    new_bar_rule,
)
from wormway.modes.common.units.pool import (
    MEMORY,
    POOL_PARAMETERS,
    completes_a_short_cycle,
    following,
    is_in_range,
    is_recent,
    may_follow,
    new_pool,
    resume_pool,
)
from wormway.modes.common.units.stream import (
    Stream,
    advance,
    is_due,
    new_stream,
    rest,
    resume_stream,
    steer,
)
from wormway.modes.common.units.windows import loudness_by_band, squared_distance, window_width
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector, Vector
from wormway.native.instructions import prefetch
from wormway.native.structs import Struct
from wormway.spec.common import SYNC
from wormway.spec.parameters import AUTO, Ranking
from wormway_analysis.snapshot import unit_schema
from wormway_analysis.snapshot.parts import UNITS

CHARACTERISTICS = Ranking(
    name="characteristics",
    default="auto",
    options=("meter", "harmony", "timbre", "noisiness"),
    most=3,
    presets={"soundscape": ("timbre",), "polyphonic": ("meter", "harmony", "timbre")},
    help="what the next unit must match, most important first; auto is polyphonic on beats",
)

_METER, _HARMONY, _TIMBRE, _NOISINESS = range(4)
_RADIX, _MOST = CHARACTERISTICS.radix, CHARACTERISTICS.most
_MOST_WEIGHED = 64  # units in one search, which bounds a step


class MarkovWalk(Struct):
    bounds: FixedVector[np.int64]
    successors: FixedVector[np.int32]
    probabilities: FixedVector[np.float32]


class Infinite(Struct):
    """Each characteristic gives every unit a number, and asks for those in a window."""

    stream: Stream
    bars: BarRule
    characteristics: Control
    auto_characteristics: int
    values: FixedMatrix[np.float64]  # (characteristics, units)
    orders: FixedMatrix[np.int64]  # the units by rising value
    sorted_values: FixedMatrix[np.float64]
    lows: Vector[np.float64]  # this step's windows
    highs: Vector[np.float64]
    harmony: MarkovWalk
    timbre: MarkovWalk
    bar_noisiness: FixedVector[np.float32]
    barks: FixedMatrix[np.float32]
    candidates: Vector[np.int64]
    bar_place: int = 0  # counted on, so that a unit from elsewhere in the bar doesn't shift it
    counted_unit: int = NO_UNIT


def prepare(materials: Materials) -> Infinite:
    analysis = materials.snapshot.unit_analysis
    segments, models = analysis.segments, analysis.models
    columns = segments.bar_places, models.harmony.states, models.timbre.states, models.noisiness
    values = np.array(columns, np.float64)
    preset = "polyphonic" if segments.method == "beat" else "soundscape"
    pool = new_pool(materials)
    return Infinite(
        new_stream(materials, pool),
        new_bar_rule(materials, pool, is_wanted=True),
        materials.controls["characteristics"],
        int(CHARACTERISTICS.native(preset)),
        values,
        np.argsort(values, axis=1, kind="stable"),
        np.sort(values, axis=1),
        lows=np.full(len(values), 0.0),
        highs=np.full(len(values), 0.0),
        harmony=_chain(models.harmony),
        timbre=_chain(models.timbre),
        bar_noisiness=models.bar_noisiness,
        barks=loudness_by_band(materials),
        candidates=np.full(_MOST_WEIGHED, 0, np.int64),
    )


def _chain(chain: unit_schema.Chain) -> MarkovWalk:
    return MarkovWalk(chain.bounds, chain.successors, chain.probabilities)


@kernel
def step(state: Infinite, player: Player) -> float:
    state.stream.end = state.bars.end if _keeps_bar(state) else 1.0
    steer(state.stream, player)
    if is_due(state.stream, player):
        _set_windows(state, player.rng)
        state.counted_unit = _next_unit(state, player.rng)
        advance(state.stream, player, state.counted_unit)
    return rest(state.stream, player)


@kernel
def _set_windows(state: Infinite, rng: Rng) -> None:
    unit, values = state.stream.unit, state.values
    if unit != state.counted_unit or _keeps_bar(state):  # or the user has sent it somewhere
        state.bar_place = int(values[_METER, unit])
    metre = state.bars.metres[unit] if len(state.bars.metres) else len(state.bar_noisiness)
    state.bar_place = (state.bar_place + 1) % min(metre, len(state.bar_noisiness))
    state.lows[_METER] = state.bar_place
    state.lows[_HARMONY] = _draw(state.harmony, int(values[_HARMONY, unit]), rng)
    state.lows[_TIMBRE] = _draw(state.timbre, int(values[_TIMBRE, unit]), rng)
    for kind in (_METER, _HARMONY, _TIMBRE):
        state.highs[kind] = state.lows[kind]

    wanted = state.bar_noisiness[state.bar_place]
    width = window_width(state.sorted_values[_NOISINESS], wanted)
    state.lows[_NOISINESS], state.highs[_NOISINESS] = wanted - width, wanted + width


@kernel
def _draw(chain: MarkovWalk, state: int, rng: Rng) -> int:
    """The next state by the Markov table; -1, which nothing fits, if this one led nowhere."""
    left, successor = uniform(rng), -1
    for entry in range(chain.bounds[state], chain.bounds[state + 1]):
        successor = chain.successors[entry]
        left -= chain.probabilities[entry]
        if left < 0:
            break
    return successor


@kernel
def _next_unit(state: Infinite, rng: Rng) -> int:
    given = state.characteristics.value
    wanted = state.auto_characteristics if given == AUTO else int(given)
    for _ in range(_MOST + 1):
        unit = _nearest_fit(state, wanted, rng)
        if unit != NO_UNIT or wanted == 0:
            break
        wanted //= _RADIX  # drops the last
    pool, last = state.stream.pool, state.stream.unit
    if _keeps_bar(state) and (unit == NO_UNIT or must_start_again(state.bars, pool, last)):
        return in_the_bar(state.bars, pool, last)
    return unit if unit != NO_UNIT else following(pool, last)


@kernel
def _keeps_bar(state: Infinite) -> bool:
    return keeps_bar(state.bars) and state.characteristics.value == AUTO


@kernel
def _nearest_fit(state: Infinite, wanted: int, rng: Rng) -> int:
    """It searches the fewest units that it can: those of the range, or of one window."""
    pool, last = state.stream.pool, state.stream.unit
    narrowest, first, count = -1, pool.low, pool.high - pool.low
    for kind in range(len(state.values)):
        low = count_up_to(state.sorted_values[kind], state.lows[kind] - 1e-9)
        size = count_up_to(state.sorted_values[kind], state.highs[kind]) - low
        if _is_among(kind, wanted) and size < count:
            narrowest, first, count = kind, low, size

    best, least = NO_UNIT, math.inf
    offset = below(rng, count)
    candidates = state.candidates[: min(count, _MOST_WEIGHED)]
    for index in range(len(candidates)):
        at = first + spread(index, offset, count, _MOST_WEIGHED)
        candidates[index] = pool.playable[at] if narrowest < 0 else state.orders[narrowest, at]
    if _keeps_bar(state):
        count, state.candidates[0] = 1, min(last + 1, len(pool.starts) - 1)
        for unit in state.bars.lands[last]:
            if unit >= 0 and is_good_jump(state.bars, pool, last, unit):
                count, state.candidates[count] = count + 1, unit
        candidates = state.candidates[:count]
    for unit in candidates:  # in a large source, each is a miss of the cache
        prefetch(pool.played_at, unit)
        prefetch(state.barks[unit], 0)
        prefetch(state.barks[unit], state.barks.shape[1] - 1)
    for unit in candidates:
        if is_in_range(pool, unit) and not is_recent(pool, unit) and _fits(state, unit, wanted):
            distance = squared_distance(state.barks[unit], state.barks[last])
            is_better = distance < least and unit != last and may_follow(pool, last, unit)
            if is_better and not completes_a_short_cycle(pool, unit):
                best, least = unit, distance
    return best


@kernel
def _fits(state: Infinite, unit: int, wanted: int) -> bool:
    for kind in range(len(state.values)):
        is_inside = state.lows[kind] <= state.values[kind, unit] <= state.highs[kind]
        if not is_inside and _is_among(kind, wanted):
            return False
    return True


@kernel
def _is_among(kind: int, wanted: int) -> bool:
    for _ in range(_MOST):
        if wanted % _RADIX == kind + 1:
            return True
        wanted //= _RADIX
    return False


@kernel
def resume(state: Infinite, old: Infinite, player: Player, source: Source) -> None:
    resume_pool(state.stream.pool, old.stream.pool, player, source)
    resume_stream(state.stream, old.stream, player, source)
    if old.counted_unit == old.stream.unit:
        state.bar_place, state.counted_unit = old.bar_place, state.stream.unit


MODE = Mode(
    name="infinite",
    help="follows the source's meter, harmony, timbre or noisiness from unit to unit",
    parameters=(*POOL_PARAMETERS, MEMORY, SYNC, QUANTIZE, CHARACTERISTICS),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
)
