"""All that a mode in your own file needs. The names in `__all__` are public, and will stay.

It is the contract of `modes/contract.py`, made safe for any argument: places are brought into the
source, a voice is a number, and every index is checked. Places and waits are in samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numba import extending

from wormway.dsp import rng, source
from wormway.dsp.controls import Control
from wormway.modes.common import contract
from wormway.modes.common.contract import NOWHERE, Materials, Player
from wormway.modes.common.curated import curated
from wormway.modes.common.units.bounds import curated_bounds
from wormway.native.compiler import FLAGS
from wormway.native.hints import FixedMatrix, FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.parameters import Number, Switch, Whole
from wormway_analysis.snapshot.parts import FRAMES, UNITS, Parts
from wormway_analysis.snapshot.schema import NO_LINK

__all__ = [
    "FRAMES", "NOWHERE", "UNITS", "Control", "FixedMatrix", "FixedVector", "Graph", "Materials",
    "Matrix", "Mode", "Number", "Player", "Struct", "Switch", "Units", "Vector", "Whole", "below",
    "frame_at", "graph_of", "is_sounding", "jump", "jump_now", "kernel", "length", "place_now",
    "sample_rate", "set_level", "start", "uniform", "unit_at", "units_of",
]  # fmt: skip

F = TypeVar("F", bound=Callable[..., Any])

KERNEL_FLAGS = FLAGS | {"boundscheck": True, "forceinline": True}

_LONGEST_FADE_SECONDS = 1.0
_LOUDEST = 4.0


@dataclass(frozen=True, kw_only=True)
class Mode:
    """A file holds one, as `MODE`."""

    name: str
    prepare: Callable[[Materials], Struct]  # plain Python, away from the audio thread
    step: Callable[[Any, Player], float]  # a kernel: it takes what was prepared, and gives a wait
    help: str = ""
    parameters: tuple[Number | Whole | Switch, ...] = ()
    needs: Parts = FRAMES
    voices: int = 1


class Graph(Struct):
    """The source's frames, and the links from each to those that sound most like it."""

    hop: float  # frame `i` is at the place `i * hop`
    counts: FixedVector[np.int32]  # of each frame's links; 0 in silence
    targets: FixedMatrix[np.int32]  # (frame, link), nearest first
    distances: FixedMatrix[np.float32]  # likewise, from 0 to 1
    levels: FixedVector[np.float32]  # dB
    clusters: FixedVector[np.int32]  # from 0; -1 in silence


class Units(Struct):
    """The source's beats, notes or syllables, in the order of `Snapshot.units`."""

    starts: FixedVector[np.float64]
    ends: FixedVector[np.float64]
    playable: FixedVector[np.int32]  # those that are not silence, nor part of a beat; one at least


def graph_of(materials: Materials) -> Graph:
    frames = curated(materials).frames
    targets, distances = frames.links.targets, frames.links.distances
    counts = (targets != NO_LINK).sum(axis=1, dtype=np.int32)
    return Graph(materials.source.hop, counts, targets, distances, frames.levels, frames.clusters)


def units_of(materials: Materials) -> Units:
    bounds, _ = curated_bounds(materials)
    return Units(bounds.starts, bounds.ends, np.flatnonzero(bounds.is_playable).astype(np.int32))


def kernel(function: F) -> F:
    """Mark `step`, and each function of yours that it calls, to be compiled."""
    extending.register_jitable(**KERNEL_FLAGS)(function)
    return function


@kernel
def frame_at(graph: Graph, place: float) -> int:
    return round(_within(place / graph.hop, 0.0, len(graph.counts) - 1.0))


@kernel
def unit_at(units: Units, place: float) -> int:
    return max(source.count_up_to(units.starts, place) - 1, 0)


@kernel
def sample_rate(player: Player) -> float:
    return player.bank.source.sample_rate


@kernel
def length(player: Player) -> float:
    return float(source.length(player.bank.source))


@kernel
def uniform(player: Player) -> float:
    """A random number from 0 up to 1, which follows from the seed."""
    return rng.uniform(player.rng)


@kernel
def below(player: Player, count: int) -> int:
    """A random whole number from 0 to `count - 1`."""
    return rng.below(player.rng, count)


@kernel
def is_sounding(player: Player, voice: int) -> bool:
    return player.bank.voices[voice].tap_count > 0


@kernel
def place_now(player: Player, voice: int) -> float:
    return contract.place_now(player, player.bank.voices[voice])


@kernel
def set_level(player: Player, voice: int, level: float) -> None:
    """Ease a sounding voice to this gain. At 0 it ends."""
    player.bank.voices[voice].wanted_level = _within(level, 0.0, _LOUDEST)


@kernel
def start(player: Player, voice: int, place: float, fade: float) -> None:
    """Bring in a voice at a gain of 1, unless it sounds already or is past the engine's cap."""
    if not is_sounding(player, voice) and voice < player.voices_granted:
        chosen = player.bank.voices[voice]
        chosen.wanted_level = 1.0
        contract.start(player, chosen, _in_source(player, place), _fade(player, fade))


@kernel
def jump(player: Player, voice: int, leave: float, land: float, fade: float) -> None:
    """When a sounding voice reaches `leave`, go on from `land`. Call it half a fade before."""
    chosen = player.bank.voices[voice]
    if chosen.tap_count > 0:
        leave = _within(leave, chosen.place - sample_rate(player), chosen.place + length(player))
        contract.jump(player, chosen, leave, _in_source(player, land), _fade(player, fade), False)


@kernel
def jump_now(player: Player, voice: int, land: float, fade: float) -> None:
    """Go to `land` as soon as the fade allows. A silent voice starts there."""
    if is_sounding(player, voice):
        chosen = player.bank.voices[voice]
        contract.jump_now(player, chosen, _in_source(player, land), _fade(player, fade))
    else:
        start(player, voice, land, 0.0)


@kernel
def _in_source(player: Player, place: float) -> float:
    return _within(place, 0.0, length(player) - 1.0)


@kernel
def _fade(player: Player, fade: float) -> float:
    return _within(fade, 0.0, _LONGEST_FADE_SECONDS * sample_rate(player))


@kernel
def _within(value: float, low: float, high: float) -> float:
    return low if math.isnan(float(value)) else min(max(float(value), low), high)
