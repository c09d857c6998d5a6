"""A trapezoidal state-variable filter, which stays stable however fast its cutoff moves."""

import math

import numpy as np

from wormway.dsp.vectors import clear
from wormway.effects.contract import EffectBuffers, flushed
from wormway.effects.curves import Curve, follow, new_curve
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

CHANGE_SECONDS = 0.025  # a control that leapt at the pace of an attack would chirp

_LOWEST_HZ, _HIGHEST_SHARE = 20.0, 0.45  # of the rate


class StateVariable(Struct):
    log_step: Curve  # logarithmic, so that it sweeps evenly in pitch
    damping: Curve
    steps: Vector[np.float32]  # the integrators' gain at each sample
    integrators: Matrix[np.float32]  # (channels, 2)
    sample_rate: float
    is_high_pass: bool


def new_state_variable(
    sample_rate: float, channels: int, sweep_seconds: float, *, is_high_pass: bool
) -> StateVariable:
    curves = new_curve(sample_rate, sweep_seconds), new_curve(sample_rate, CHANGE_SECONDS)
    return StateVariable(*curves, silence(QUANTUM), silence(channels, 2), sample_rate, is_high_pass)


@kernel
def filter_quantum(
    state: StateVariable, buffers: EffectBuffers, hertz: float, resonance_db: float
) -> None:
    angle = math.pi * min(max(hertz, _LOWEST_HZ) / state.sample_rate, _HIGHEST_SHARE)
    follow(state.log_step, math.log(math.sin(angle) / math.cos(angle)), buffers.is_fresh)
    follow(state.damping, math.pow(10.0, -resonance_db / 20.0), buffers.is_fresh)
    steps, dampings = state.steps, state.damping.samples
    for i in range(QUANTUM):
        steps[i] = math.exp(state.log_step.samples[i])
    for channel in range(len(buffers.sent)):
        integrators, samples, out = (
            state.integrators[channel],
            buffers.sent[channel],
            buffers.wet[channel],
        )
        if buffers.is_fresh:
            clear(integrators)
        band, low = np.float64(integrators[0]), np.float64(integrators[1])
        for i in range(QUANTUM):
            step, loss = steps[i], steps[i] + dampings[i]
            high = (samples[i] - loss * band - low) * (1.0 / (1.0 + step * loss))
            rise = step * (band + step * high)
            out[i] = flushed(high) if state.is_high_pass else low + rise
            band, low = band + 2.0 * step * high, low + 2.0 * rise
        integrators[0], integrators[1] = flushed(band), flushed(low)
