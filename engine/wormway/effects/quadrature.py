"""Two chains of all-pass filters whose outputs lie a quarter of a turn apart at every frequency."""

import math

import numpy as np

from wormway.effects.contract import flushed
from wormway.native.compiler import kernel
from wormway_analysis.base.arrays import Float32s, Float64s

SECTIONS = 16  # in each chain

_MARGIN_HZ = 20.0  # the quarter turn holds to within this of 0, and of the Nyquist frequency
_LANDEN_STEPS = 10


def design_chains(sample_rate: float) -> Float64s:
    """The coefficients, as (2, SECTIONS). The first chain lags the second.

    The error has equal ripples when the analogue poles are evenly spaced in Jacobi's function sc.
    The upper half mirrors the lower, and the chains take them in turn.
    """
    edge = math.tan(math.pi * _MARGIN_HZ / sample_rate)
    sines = _elliptic_sine((np.arange(SECTIONS) + 0.5) / (2 * SECTIONS), edge**2)
    lower = edge * sines / np.sqrt(1 - sines**2)
    poles = np.concatenate([lower, 1 / lower[::-1]])
    return np.ascontiguousarray(((poles - 1) / (poles + 1)).reshape(SECTIONS, 2).T)


def _elliptic_sine(quarter_periods: Float64s, complement: float) -> Float64s:
    """Jacobi's sn for a complementary modulus, by Landen's descent. SciPy is slow to import."""
    moduli = []
    for _ in range(_LANDEN_STEPS):
        moduli.append((1 - complement) / (1 + complement))
        complement = 2 * math.sqrt(complement) / (1 + complement)
    sines: Float64s = np.sin(np.pi / 2 * quarter_periods)
    for modulus in reversed(moduli):
        sines = (1 + modulus) * sines / (1 + modulus * sines**2)
    return sines


@kernel
def run_chain(coefficients: Float64s, memory: Float64s, samples: Float32s, out: Float32s) -> None:
    for i in range(len(out)):
        value = np.float64(samples[i])
        for section in range(SECTIONS):
            passed = coefficients[section] * value + memory[section]
            memory[section], value = value - coefficients[section] * passed, passed
        out[i] = value
    for section in range(SECTIONS):
        memory[section] = flushed(memory[section])
