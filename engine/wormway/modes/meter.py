"""Meter: on each step of the clock, a unit as forceful as that place in the bar is important.

shuffMeter, in section 7.3 of Bernardes, Guedes and Pennycook's earGram.
"""

import math

import numpy as np

from wormway.dsp.controls import Control, amplitude
from wormway.dsp.rng import below
from wormway.dsp.source import Source
from wormway.modes.common.contract import Materials, Mode, Player
from wormway.modes.common.units.barlow import MOST_LEVELS, indispensability, prime_table, stratify
from wormway.modes.common.units.grid import (
    DIVISION,
    StepGrid,
    new_grid,
    resume_grid,
    step_due,
    time_of,
)
from wormway.modes.common.units.layers import (
    Layers,
    by_cluster,
    layer_count,
    layer_size,
    member,
    new_layers,
)
from wormway.modes.common.units.pool import POOL_PARAMETERS
from wormway.modes.common.units.strikes import fit_to, next_quantum, shape_unit, strike
from wormway.modes.common.units.windows import ranks, window_of_ranks
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, Vector
from wormway.native.structs import Struct
from wormway.spec.common import END, START, X, Y
from wormway.spec.parameters import Number, Switch
from wormway.timing.clock import NO_STEP, Clock
from wormway_analysis.snapshot.parts import UNITS

BY_CLUSTER = Switch(
    name="by_cluster", default=0, rebuilds=True, help="plays one layer for each cluster"
)
ACCENT = Number(
    name="accent", default=6.0, low=0, high=48, unit="dB", help="how much softer weak steps play"
)


class MeterState(Struct):
    grid: StepGrid
    layers: Layers  # each from its gentlest unit to its most forceful
    x: Control
    y: Control
    accent: Control
    of_primes: FixedMatrix[np.int64]
    primes: Vector[np.int64]


def prepare(materials: Materials) -> MeterState:
    analysis, grid = materials.snapshot.unit_analysis, new_grid(materials)
    descriptors, pool = analysis.segments.descriptors, grid.pool
    force = ranks(descriptors.loudness[pool.playable]) + ranks(descriptors.flux[pool.playable])
    units = pool.playable[np.lexsort((descriptors.loudness[pool.playable], force))]
    clusters = analysis.clusters[units]
    return MeterState(
        grid,
        new_layers(by_cluster(units, clusters) if materials.choices[BY_CLUSTER.name] else [units]),
        materials.controls["x"],
        materials.controls["y"],
        materials.controls["accent"],
        prime_table(),
        np.full(MOST_LEVELS, 0, np.int64),
    )


@kernel
def step(meter: MeterState, player: Player) -> float:
    grid, pool, layers = meter.grid, meter.grid.pool, meter.layers
    number = step_due(grid, player)
    if number != NO_STEP:
        weight, time = _weight(meter, player.clock, number), time_of(grid, player, number)
        gain = amplitude(meter.accent.value * (weight - 1)) / math.sqrt(layer_count(layers))
        for layer in range(layer_count(layers)):
            first, size = window_of_ranks(layer_size(layers, layer), weight, 1)
            unit = member(layers, pool, layer, first + below(player.rng, size))
            shape = shape_unit(pool, player, unit, time)
            fit_to(shape, player, time_of(grid, player, number + 1) - time)
            shape.gain = gain
            strike(pool, player, unit)
    return next_quantum(player)


@kernel
def _weight(meter: MeterState, clock: Clock, number: int) -> float:
    """From 0 to 1. `x` draws the weights together, and `y` scales them; both keep them at 0.5."""
    # Pulses are the longest notes that make up both a step and a count of the meter.
    division = int(meter.grid.division.value)
    shared = min(division & -division, clock.denominator)  # which is a power of two
    parts, pulse = division // shared, number * (clock.denominator // shared)
    pulses, levels = clock.numerator * parts, stratify(clock.numerator, parts, meter.primes)
    rank = indispensability(meter.primes[:levels], pulse % pulses, meter.of_primes)
    weight = rank / (pulses - 1) if pulses > 1 else 1.0
    weight = 0.5 + (weight - 0.5) * 2 * (1 - meter.x.value)
    return min(max(weight, 0.0) * 2 * meter.y.value, 1.0)


@kernel
def resume(meter: MeterState, old: MeterState, player: Player, source: Source) -> None:
    resume_grid(meter.grid, old.grid, player, source)


MODE = Mode(
    name="meter",
    help="plays a unit on each step of the clock, by the weight of its place in the bar",
    parameters=(*POOL_PARAMETERS, X, Y, DIVISION, BY_CLUSTER, ACCENT),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    plays_notes=True,
    follows_clock=True,
    rebuilds_on=(START, END),
)
