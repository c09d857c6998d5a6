"""Euclid: up to nine layers, each spreading its hits as evenly as can be over one cycle of steps.

Section 6 of Bernardes's earGram 2.0.
"""

from dataclasses import replace

import numpy as np

from wormway.dsp.controls import Control, amplitude
from wormway.dsp.rng import below
from wormway.dsp.source import Source, attacks_around
from wormway.modes.common.contract import Materials, Mode, Player
from wormway.modes.common.units.bounds import curated_bounds
from wormway.modes.common.units.grid import (
    DIVISION,
    StepGrid,
    new_grid,
    resume_grid,
    step_due,
    time_of,
)
from wormway.modes.common.units.layers import (
    MOST_LAYERS,
    Layers,
    layer_size,
    low_to_high,
    member,
    new_layers,
)
from wormway.modes.common.units.pool import POOL_PARAMETERS
from wormway.modes.common.units.selection import IN_FILES, named_units
from wormway.modes.common.units.strikes import next_quantum, shape_unit, strike
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.common import END, MUTE_DB, START
from wormway.spec.parameters import Number, Whole
from wormway.timing.clock import NO_STEP
from wormway_analysis.base.arrays import Int32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS

_MOST_STEPS = 64
_OPENING_RHYTHM = {1: (3, 0), 2: (2, 2), 3: (5, 1)}  # hits and offset
_DRUMS = 36, 38, 42, 46, 39, 45, 48, 49, 51  # General MIDI's kick, snare, hi-hats and so on
_SHORTEST_HIT_SECONDS = 0.06

STEPS = Whole(name="steps", default=8, low=1, high=_MOST_STEPS, help="steps in the cycle")


def _layer_parameters(number: int) -> tuple[Whole, Whole, Number, Whole]:
    (hits, offset), name = _OPENING_RHYTHM.get(number, (0, 0)), f"layer{number}"
    return (
        Whole(name=f"{name}/hits", default=hits, low=0, high=_MOST_STEPS, help="hits per cycle"),
        Whole(
            name=f"{name}/offset", default=offset, low=0, high=_MOST_STEPS, help="rotation in steps"
        ),
        Number(
            name=f"{name}/gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="layer level"
        ),
        Whole(
            name=f"{name}/note", default=_DRUMS[number - 1], low=0, high=127, help="for send_notes"
        ),
    )


LAYER_PARAMETERS = [_layer_parameters(number + 1) for number in range(MOST_LAYERS)]
LAYER_FILES = [
    replace(IN_FILES, name=f"layer{number + 1}/files", default="auto", help="files of the layer")
    for number in range(MOST_LAYERS)
]


class EuclidState(Struct):
    hits: Control
    offset: Control
    gain: Control
    note: Control


class Euclid(Struct):
    grid: StepGrid
    layers: Layers
    cycle: Control
    rhythms: list[EuclidState]


def prepare(materials: Materials) -> Euclid:
    grid, controls = new_grid(materials), materials.controls
    return Euclid(
        grid,
        new_layers(_groups(materials, grid.pool.playable)),
        controls["steps"],
        [EuclidState(*(controls[p.name] for p in layer)) for layer in LAYER_PARAMETERS],
    )


def _groups(materials: Materials, units: Int32s) -> list[Int32s]:
    """Of each layer: the files that it names, or else the next group, from low to high."""
    groups = low_to_high(units, materials.snapshot.unit_analysis)
    groups = [groups[layer % len(groups)] for layer in range(MOST_LAYERS)]
    named = [(n, x) for n, x in enumerate(LAYER_FILES) if materials.choices[x.name] != x.default]
    is_playable = curated_bounds(materials)[0].is_playable if named else False
    for layer, files in named:
        own = named_units(files, materials.choices[files.name], materials.snapshot) & is_playable
        if not own.any():
            raise WormwayError(f"{files.name} names no file that has a unit to play")
        groups[layer] = np.flatnonzero(own).astype(np.int32)
    return groups


@kernel
def step(euclid: Euclid, player: Player) -> float:
    number = step_due(euclid.grid, player)
    if number != NO_STEP:
        count = number - round(player.first_beat * euclid.grid.steps.per_beat)
        for index in range(len(euclid.rhythms)):
            rhythm, cycle = euclid.rhythms[index], int(euclid.cycle.value)
            hits, place = min(int(rhythm.hits.value), cycle), count - int(rhythm.offset.value)
            if is_hit(place, hits, cycle) and rhythm.gain.value > MUTE_DB:
                until_next = (cycle - place * hits % cycle + hits - 1) // hits
                _hit(euclid, player, index, number, number + until_next)
    return next_quantum(player)


@kernel
def is_hit(place: int, hits: int, steps: int) -> bool:
    return place * hits % steps < hits


@kernel
def _hit(euclid: Euclid, player: Player, layer: int, number: int, next_number: int) -> None:
    """A slice ends by the layer's next hit, and before any attack that would blur the rhythm."""
    source, pool = player.bank.source, euclid.grid.pool
    time = time_of(euclid.grid, player, number)
    drawn = below(player.rng, layer_size(euclid.layers, layer))
    unit = member(euclid.layers, pool, layer, drawn)
    shape = shape_unit(pool, player, unit, time)
    attack = attacks_around(source, shape.place + _SHORTEST_HIT_SECONDS * source.sample_rate)[1]
    gap = time_of(euclid.grid, player, next_number) - time
    if not shape.is_whole:
        shape.length = min(shape.length, gap, (attack - shape.place) / shape.speed)
    shape.gain = amplitude(euclid.rhythms[layer].gain.value)
    shape.key = int(euclid.rhythms[layer].note.value)
    strike(pool, player, unit)


@kernel
def resume(euclid: Euclid, old: Euclid, player: Player, source: Source) -> None:
    resume_grid(euclid.grid, old.grid, player, source)


MODE = Mode(
    name="euclid",
    help="plays Euclidean rhythms on the clock, in layers from low to high",
    parameters=(
        *POOL_PARAMETERS,
        DIVISION,
        STEPS,
        *(
            p
            for each, files in zip(LAYER_PARAMETERS, LAYER_FILES, strict=True)
            for p in (*each, files)
        ),
    ),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    plays_notes=True,
    follows_clock=True,
    rebuilds_on=(START, END),
)
