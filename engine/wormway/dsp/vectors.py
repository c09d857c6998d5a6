"""Inner loops. Callers pass slices of equal length, which is what lets these vectorise."""

import numpy as np

from wormway.native.compiler import inner_loop, kernel
from wormway_analysis.base.arrays import Float32s

ZERO, ONE = np.float32(0), np.float32(1)  # a plain literal would widen the loop to 64 bits


@inner_loop
def clear(samples: Float32s) -> None:
    for i in range(len(samples)):
        samples[i] = ZERO


@inner_loop
def copy(out: Float32s, samples: Float32s) -> None:
    for i in range(len(out)):
        out[i] = samples[i]


@inner_loop
def add_ramped(out: Float32s, samples: Float32s, first_gain: float, last_gain: float) -> None:
    gain, slope = np.float32(first_gain), np.float32((last_gain - first_gain) / len(out))
    for i in range(len(out)):
        out[i] += samples[i] * (gain + slope * np.float32(np.int32(i + 1)))


@kernel
def add_faded(out: Float32s, samples: Float32s, before: float, after: float, ramp: int) -> None:
    """The gain moves in the first `ramp` samples, and then holds."""
    add_ramped(out[:ramp], samples, before, after)
    if ramp < len(out):
        add_ramped(out[ramp:], samples[ramp:], after, after)


@inner_loop
def dot(x: Float32s, y: Float32s) -> float:
    total = np.float32(0)
    for i in range(len(x)):
        total += x[i] * y[i]
    return np.float64(total)
