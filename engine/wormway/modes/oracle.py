"""Oracle: improvises by jumping between places that the same run of symbols leads up to.

Algorithm 1 of Bernardes, "Interfacing sounds: hierarchical audio content morphologies for creative
re-purposing in earGram 2.0". State `i` of the Factor Oracle is where unit `i` is about to begin.
"""

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import below, spread, uniform
from wormway.dsp.source import Source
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
    units_since,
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
from wormway.modes.common.units.viewpoints import VIEWPOINTS, oracle_for
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import SYNC
from wormway.spec.parameters import Number, Whole
from wormway_analysis.snapshot.parts import UNITS

CONTINUATION = Number(
    name="continuation",
    default=0.7,
    low=0,
    high=1,
    help="probability of playing the next unit instead of jumping",
)
MIN_CONTEXT = Whole(
    name="min_context",
    default=1,
    low=1,
    high=64,
    help="how many preceding units must match for a jump",
)

_DEEPEST_CHAIN, _MOST_SIBLINGS = 32, 64  # these bound one step


class OracleState(Struct):
    stream: Stream
    bars: BarRule
    continuation: Control
    min_context: Control
    suffix_links: FixedVector[np.int32]
    repeat_lengths: FixedVector[np.int32]
    reverse_links: FixedVector[np.int32]
    reverse_bounds: FixedVector[np.int64]
    choice: int = NO_UNIT  # the best candidate of this step so far
    merit: float = 0.0


def prepare(materials: Materials) -> OracleState:
    oracle, controls = oracle_for(materials.snapshot, materials.choices), materials.controls
    pool, meter = new_pool(materials), materials.choices["viewpoint/meter"]
    return OracleState(
        new_stream(materials, pool),
        new_bar_rule(materials, pool, is_wanted=meter == "auto"),
        controls["continuation"],
        controls["min_context"],
        oracle.suffix_links,
        oracle.repeat_lengths,
        oracle.reverse_suffix_links,
        oracle.reverse_suffix_bounds,
    )


@kernel
def step(oracle: OracleState, player: Player) -> float:
    ends_early = keeps_bar(oracle.bars) and oracle.continuation.value < 1
    oracle.stream.end = oracle.bars.end if ends_early else 1.0
    steer(oracle.stream, player)
    if is_due(oracle.stream, player):
        advance(oracle.stream, player, _next_unit(oracle, player))
    return rest(oracle.stream, player)


@kernel
def _next_unit(oracle: OracleState, player: Player) -> int:
    pool, unit = oracle.stream.pool, oracle.stream.unit
    onward = following(pool, unit)
    if oracle.continuation.value == 1:
        return onward
    if must_start_again(oracle.bars, pool, unit):
        return in_the_bar(oracle.bars, pool, unit)
    # A link is better than a wrap, whose two sides have nothing in common, or than a rut.
    must_jump = onward != unit + 1 or completes_a_short_cycle(pool, onward)
    if must_jump or uniform(player.rng) >= oracle.continuation.value:
        _weigh_candidates(oracle, player, must_jump)
        if oracle.choice != NO_UNIT:
            return oracle.choice
    return in_the_bar(oracle.bars, pool, unit)


@kernel
def _weigh_candidates(oracle: OracleState, player: Player, must_jump: bool) -> None:
    """Those on the state's chain of suffix links, and all that link to a state on it."""
    oracle.choice, oracle.merit = NO_UNIT, 0.0
    state = oracle.stream.unit + 1
    for _ in range(_DEEPEST_CHAIN):
        _weigh(oracle, player, state, must_jump)
        links = oracle.reverse_links[
            oracle.reverse_bounds[state] : oracle.reverse_bounds[state + 1]
        ]
        offset = below(player.rng, len(links))
        for index in range(min(len(links), _MOST_SIBLINGS)):
            sibling = links[spread(index, offset, len(links), _MOST_SIBLINGS)]
            if oracle.repeat_lengths[sibling] >= oracle.min_context.value:
                _weigh(oracle, player, sibling, must_jump)
        if oracle.repeat_lengths[state] < oracle.min_context.value:
            break
        state = oracle.suffix_links[state]


@kernel
def _weigh(oracle: OracleState, player: Player, state: int, must_jump: bool) -> None:
    """By chance, but leaning to what has not been heard for long, so that the walk roams."""
    pool = oracle.stream.pool
    if state == oracle.stream.unit + 1 or state >= len(pool.starts) or not is_in_range(pool, state):
        return
    last = oracle.stream.unit
    if not (is_good_jump(oracle.bars, pool, last, state) and may_follow(pool, last, state)):
        return
    if completes_a_short_cycle(pool, state) or (is_recent(pool, state) and not must_jump):
        return
    staleness = min(units_since(pool, state), 2 * len(pool.starts)) if pool.memory.value else 1
    merit = staleness * (1.0 - uniform(player.rng))
    if merit > oracle.merit:
        oracle.choice, oracle.merit = state, merit


@kernel
def resume(oracle: OracleState, old: OracleState, player: Player, source: Source) -> None:
    resume_pool(oracle.stream.pool, old.stream.pool, player, source)
    resume_stream(oracle.stream, old.stream, player, source)


MODE = Mode(
    name="oracle",
    help="improvises on the units with a Factor Oracle",
    parameters=(*POOL_PARAMETERS, MEMORY, SYNC, QUANTIZE, CONTINUATION, MIN_CONTEXT, *VIEWPOINTS),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
)
