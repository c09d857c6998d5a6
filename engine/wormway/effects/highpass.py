"""High-pass: two poles, for taking the bass out of a mix."""

from wormway.dsp.controls import Control
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of
from wormway.effects.state_variable import (
    CHANGE_SECONDS,
    StateVariable,
    filter_quantum,
    new_state_variable,
)
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.parameters import Number

AMOUNT = amount_of("highpass", "high-pass mix")
CUTOFF = Number(
    name="highpass/cutoff", default=200.0, low=20, high=20_000, unit="Hz", help="cutoff"
)
RESONANCE = Number(
    name="highpass/resonance",
    default=-3.0,
    low=-3,
    high=18,
    unit="dB",
    help="the gain at the cutoff; -3 has no peak",
)


class HighPass(Struct):
    cutoff: Control
    resonance: Control
    filter: StateVariable


def prepare(sample_rate: float, channels: int, controls: Controls) -> HighPass:
    poles = new_state_variable(sample_rate, channels, CHANGE_SECONDS, is_high_pass=True)
    return HighPass(controls[CUTOFF.name], controls[RESONANCE.name], poles)


@kernel
def process(state: HighPass, buffers: EffectBuffers) -> None:
    filter_quantum(state.filter, buffers, state.cutoff.value, state.resonance.value)


EFFECT = Effect("highpass", (AMOUNT, CUTOFF, RESONANCE), prepare, process)
