"""Space: plays the units nearest to a point that moves through a plane of their descriptors.

spaceMap, in section 7.1 of Bernardes, Guedes and Pennycook's earGram, and the harmonic plane of
earGram 2.0.
"""

import math

import numpy as np

from wormway.dsp.controls import Control, amplitude
from wormway.dsp.resampler import MAX_RATE
from wormway.dsp.rng import Rng, uniform
from wormway.dsp.source import Source
from wormway.modes.common.contract import ANY_UNIT, NO_UNIT, Materials, Mode, Player
from wormway.modes.common.nearest import Tree, nearest, new_tree, tree_order
from wormway.modes.common.units.planes import LAYOUT_PARAMETERS, points_of
from wormway.modes.common.units.pool import (
    POOL_PARAMETERS,
    Pool,
    asked_unit,
    first_unbanned,
    latest_unit,
    new_pool,
    resume_pool,
)
from wormway.modes.common.units.strikes import next_quantum, notice, shape_asked, soonest, strike
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import END, START, X, Y
from wormway.spec.limits import MAX_VOICES, QUANTUM
from wormway.spec.parameters import Choice, Number
from wormway_analysis.snapshot.parts import UNITS

PLAYING = Choice(
    name="playing",
    default="continuous",
    options=("continuous", "trigger", "colour"),
    rebuilds=True,
    help="plays at x and y continuously, only on a trigger, or by colour",
)
COLOUR = tuple(
    Number(name=name, default=0.5, low=0, high=1, help="component of the colour to play")
    for name in ("red", "green", "blue")
)
CLOUD = (
    Number(
        name="radius",
        default=0.2,
        low=0,
        high=1,
        help="size of the area that units are picked from",
    ),
    Number(name="density", default=8.0, low=0.1, high=200, unit="a second", help="rate of units"),
    Number(name="density_spread", default=0.25, low=0, high=1, help="random variation in timing"),
    Number(name="gain_spread", default=0.0, low=0, high=60, unit="dB", help="random attenuation"),
    Number(
        name="pitch_spread", default=0.0, low=0, high=12, unit="semitones", help="random detuning"
    ),
    Number(name="pan_spread", default=0.0, low=0, high=1, help="random panning"),
)

_MOST_OVERLAP = MAX_VOICES // 2  # in a dense cloud, units are cut short to keep to this


class Space(Struct):
    pool: Pool
    tree: Tree
    units: FixedVector[np.int32]  # of the tree's points
    point: list[Control]  # x and y, or the colour
    radius: Control
    density: Control
    density_spread: Control
    gain_spread: Control
    pitch_spread: Control
    pan_spread: Control
    waits_for_triggers: bool
    owed: float = 0.0  # until the next unit, in units; so a new density acts at once


def prepare(materials: Materials) -> Space:
    pool, controls, playing = new_pool(materials), materials.controls, materials.choices["playing"]
    segments, by_colour = materials.snapshot.unit_analysis.segments, playing == "colour"
    points = points_of(segments, pool.playable, materials.choices, by_colour)
    order, no_costs = tree_order(points), np.zeros(len(points), np.float32)
    return Space(
        pool,
        new_tree(points[order], no_costs, no_costs),
        pool.playable[order],
        [controls[parameter.name] for parameter in (COLOUR if by_colour else (X, Y))],
        controls["radius"],
        controls["density"],
        controls["density_spread"],
        controls["gain_spread"],
        controls["pitch_spread"],
        controls["pan_spread"],
        waits_for_triggers=playing == "trigger",
    )


@kernel
def step(space: Space, player: Player) -> float:
    unit = ANY_UNIT if player.trigger == ANY_UNIT else asked_unit(space.pool, player)
    rng = player.rng
    if player.follows_notes:  # somewhere between two of its units
        player.follows_notes, space.owed = False, uniform(rng)
    delay, overlap, ahead = soonest(player) - player.now, 0.0, notice(player)
    if not space.waits_for_triggers:
        per_sample = space.density.value / player.bank.source.sample_rate
        if player.is_entering:  # the first unit is struck with less notice than the rest
            space.owed = (delay - ahead) * per_sample
        if unit == NO_UNIT and space.owed < per_sample * QUANTUM:
            unit, overlap = ANY_UNIT, per_sample
            owed = max(space.owed, -ahead * per_sample)
            delay = ahead + owed / per_sample
            space.owed = owed + 1 + space.density_spread.value * _either_way(rng)
        space.owed -= per_sample * QUANTUM
    if unit != NO_UNIT:
        _play(space, player, _near_unit(space, rng) if unit == ANY_UNIT else unit, delay, overlap)
    return next_quantum(player)


@kernel
def _play(space: Space, player: Player, unit: int, delay: float, per_sample: float) -> None:
    """`per_sample` is the density that it is a part of, which shares out the level."""
    rng, shape = player.rng, shape_asked(space.pool, player, unit, player.now + delay)
    ratio = math.pow(2.0, space.pitch_spread.value * _either_way(rng) / 12)
    ratio = min(ratio, MAX_RATE / shape.rate)
    shape.rate, shape.speed, shape.length = (
        shape.rate * ratio,
        shape.speed * ratio,
        shape.length / ratio,
    )
    if shape.length * per_sample > _MOST_OVERLAP:
        shape.length = _MOST_OVERLAP / per_sample
        shape.fade_out = max(shape.fade_out, shape.length / 4 * shape.is_whole)
    shape.gain *= amplitude(-space.gain_spread.value * uniform(rng))
    shape.gain /= math.sqrt(max(shape.length * per_sample, 1.0))
    shape.pan = space.pan_spread.value * _either_way(rng)
    strike(space.pool, player, unit)


@kernel
def _near_unit(space: Space, rng: Rng) -> int:
    query = space.tree.query
    for axis in range(len(space.point)):
        value = space.point[axis].value + space.radius.value * _either_way(rng)
        if len(query) > len(space.point):  # an angle
            query[2 * axis], query[2 * axis + 1] = (
                math.cos(math.tau * value),
                math.sin(math.tau * value),
            )
        else:
            query[axis] = min(max(value, 0.0), 1.0)
    found = nearest(space.tree, 1.0)  # those that come next in the tree are mostly near it
    return first_unbanned(space.pool, latest_unit(space.pool), space.units, found)


@kernel
def _either_way(rng: Rng) -> float:
    return 2 * uniform(rng) - 1


@kernel
def resume(space: Space, old: Space, player: Player, source: Source) -> None:
    resume_pool(space.pool, old.pool, player, source)
    space.owed, player.follows_notes = old.owed, False


MODE = Mode(
    name="space",
    help="plays the units near x and y in a plane of their descriptors",
    parameters=(*POOL_PARAMETERS, X, Y, PLAYING, *LAYOUT_PARAMETERS, *COLOUR, *CLOUD),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    plays_notes=True,
    rebuilds_on=(START, END),
)
