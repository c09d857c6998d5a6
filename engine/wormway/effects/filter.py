"""Adaptive filter: a resonant low-pass that opens with each attack and closes as the sound dies.

It follows the level as a share of the recent peak, so it plays alike at any gain.
"""

import math

from wormway.dsp.controls import Control
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of, flushed
from wormway.effects.curves import Curve, follow, new_curve
from wormway.effects.state_variable import (
    CHANGE_SECONDS,
    StateVariable,
    filter_quantum,
    new_state_variable,
)
from wormway.native.compiler import inner_loop, kernel
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number
from wormway_analysis.base.arrays import Float32s

AMOUNT = amount_of("filter", "mix of the envelope-following low-pass")
CUTOFF = Number(
    name="filter/cutoff", default=400.0, low=20, high=20_000, unit="Hz", help="cutoff in silence"
)
FOLLOW = Number(
    name="filter/follow",
    default=4.0,
    low=-6,
    high=6,
    unit="octaves",
    help="how far the loudest sound moves the cutoff",
)
RESONANCE = Number(
    name="filter/resonance",
    default=6.0,
    low=-3,
    high=18,
    unit="dB",
    help="the gain at the cutoff; -3 has no peak",
)

_LEVEL_SECONDS, _PEAK_SECONDS = 0.08, 3.0  # for their powers to fall by 1/e
_SWEEP_SECONDS = 0.005
_FAINTEST_PEAK = 1e-6  # a power: hiss is not taken for the loudest sound


class Filter(Struct):
    cutoff: Control
    follow: Control
    resonance: Control
    resting_pitch: Curve  # in octaves above 1 Hz
    reach: Curve
    low_pass: StateVariable
    level_kept: float  # in each quantum
    peak_kept: float
    level: float = 0.0
    peak: float = 0.0


def prepare(sample_rate: float, channels: int, controls: Controls) -> Filter:
    return Filter(
        controls[CUTOFF.name],
        controls[FOLLOW.name],
        controls[RESONANCE.name],
        resting_pitch=new_curve(sample_rate, CHANGE_SECONDS),
        reach=new_curve(sample_rate, CHANGE_SECONDS),
        low_pass=new_state_variable(sample_rate, channels, _SWEEP_SECONDS, is_high_pass=False),
        level_kept=math.exp(-QUANTUM / (_LEVEL_SECONDS * sample_rate)),
        peak_kept=math.exp(-QUANTUM / (_PEAK_SECONDS * sample_rate)),
    )


@kernel
def process(state: Filter, buffers: EffectBuffers) -> None:
    if buffers.is_fresh:
        state.level = state.peak = 0.0
    follow(state.resting_pitch, math.log2(state.cutoff.value), buffers.is_fresh)
    follow(state.reach, state.follow.value, buffers.is_fresh)
    pitch = state.resting_pitch.value + state.reach.value * _loudness(state, buffers.dry)
    filter_quantum(state.low_pass, buffers, math.pow(2.0, pitch), state.resonance.value)


@kernel
def _loudness(state: Filter, dry: Float32s) -> float:
    """From 0 to 1. All channels share it, so that the image stays put."""
    power = 0.0
    for channel in range(len(dry)):
        power += _energy(dry[channel]) / QUANTUM
    state.level = max(power, flushed(state.level * state.level_kept))
    state.peak = max(power, state.peak * state.peak_kept, _FAINTEST_PEAK)
    return math.sqrt(state.level / state.peak)


@inner_loop
def _energy(samples: Float32s) -> float:
    """As `dot` with itself, but summed in 64 bits."""
    total = 0.0
    for i in range(len(samples)):
        total += samples[i] * samples[i]
    return total


EFFECT = Effect("filter", (AMOUNT, CUTOFF, FOLLOW, RESONANCE), prepare, process)
