"""Soundscape: layers of units, from smooth to sharp, each the best continuation of the last.

Section 7.4 of Bernardes, Guedes and Pennycook's earGram.
"""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import below, spread, uniform
from wormway.dsp.source import Source
from wormway.modes.common.contract import NO_UNIT, Materials, Mode, Player, claim_voices
from wormway.modes.common.units.pool import (
    MEMORY,
    POOL_PARAMETERS,
    Pool,
    asked_unit,
    latest_unit,
    may_follow,
    new_pool,
    resume_pool,
    units_since,
)
from wormway.modes.common.units.stream import (
    Stream,
    advance,
    go_to,
    is_due,
    new_stream,
    resume_stream,
    wait_of,
)
from wormway.modes.common.units.windows import loudness_by_band, squared_distance, window_of_ranks
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import END, START, X, Y
from wormway_analysis.snapshot.parts import UNITS

_MOST_LAYERS = 5
_FEWEST_WEIGHED = 3  # or a small source would repeat one unit
_CHANCE = 3.0  # a unit up to twice as far as the nearest may win
_REPEAT = 1e9  # how much too soon the same unit is; only a banned one is worse
_MOST_WEIGHED = 64  # units in one search, which bounds a step


class Soundscape(Struct):
    pool: Pool
    streams: list[Stream]
    x: Control
    y: Control
    by_flux: FixedVector[np.int32]  # the units, from smooth to sharp
    barks: FixedMatrix[np.float32]


def prepare(materials: Materials) -> Soundscape:
    pool, flux = new_pool(materials), materials.snapshot.unit_analysis.segments.descriptors.flux
    return Soundscape(
        pool,
        [new_stream(materials, pool, voice) for voice in range(_MOST_LAYERS)],
        materials.controls["x"],
        materials.controls["y"],
        pool.playable[np.argsort(flux[pool.playable], kind="stable")],
        loudness_by_band(materials),
    )


@kernel
def step(scape: Soundscape, player: Player) -> float:
    pool, wait = scape.pool, math.inf
    layers = 1 + round(scape.x.value * (_MOST_LAYERS - 1))
    layers = layers if pool.has_bell else claim_voices(player, layers)  # notes claim their own
    for index in range(_MOST_LAYERS):
        stream, voice = scape.streams[index], player.bank.voices[index]
        stream.level = 1 / math.sqrt(layers) if index < layers else 0.0
        voice.wanted_level = stream.level * stream.velocity
        if index >= layers:
            stream.unit = NO_UNIT
            continue
        unit = asked_unit(pool, player) if index == 0 else NO_UNIT
        if unit < 0 and stream.unit == NO_UNIT and stream.cue == NO_UNIT:
            unit = _next_unit(scape, player, NO_UNIT)
        if unit >= 0:
            go_to(stream, player, unit, pool.starts[unit])
        if is_due(stream, player):
            advance(stream, player, _next_unit(scape, player, stream.unit))
        wait = min(wait, wait_of(stream, player))
    return wait


@kernel
def _next_unit(scape: Soundscape, player: Player, last: int) -> int:
    """Of those as sharp as `y` asks: the nearest that is not recent, or else the least recent."""
    first, size = window_of_ranks(len(scape.by_flux), scape.y.value, _FEWEST_WEIGHED)
    offset, recent = below(player.rng, size), min(scape.pool.memory.value, size // 2)
    best, least = NO_UNIT, (math.inf, math.inf)
    before = latest_unit(scape.pool) if scape.pool.has_bell else last  # notes have no seams
    for index in range(min(size, _MOST_WEIGHED)):
        unit = int(scape.by_flux[first + spread(index, offset, size, _MOST_WEIGHED)])
        too_soon = max(recent + 1.0 - units_since(scape.pool, unit), 0.0)
        too_soon = _REPEAT if unit == last else too_soon
        too_soon = too_soon if may_follow(scape.pool, before, unit) else math.inf
        distance = squared_distance(scape.barks[unit], scape.barks[last]) if last >= 0 else 0.0
        if scape.pool.memory.value > 0:  # else the same few would come round in a fixed order
            distance *= 1 + _CHANCE * uniform(player.rng)
        if best == NO_UNIT or (too_soon, distance) < least:
            best, least = unit, (too_soon, distance)
    return best


@kernel
def resume(scape: Soundscape, old: Soundscape, player: Player, source: Source) -> None:
    resume_pool(scape.pool, old.pool, player, source)
    for index in range(_MOST_LAYERS):
        resume_stream(scape.streams[index], old.streams[index], player, source)


MODE = Mode(
    name="soundscape",
    help="layers units, from sparse to dense along x and from smooth to sharp along y",
    parameters=(*POOL_PARAMETERS, MEMORY, X, Y),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    voices=_MOST_LAYERS,
    rebuilds_on=(START, END),
)
