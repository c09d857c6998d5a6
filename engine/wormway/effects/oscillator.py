"""A cosine and a sine whose frequency glides, through zero if it must."""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.effects.curves import Curve, follow, new_curve
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

_GLIDE_SECONDS = 0.01


class Oscillator(Struct):
    control: Control
    hertz: Curve
    cosines: Vector[np.float32]  # of this quantum
    sines: Vector[np.float32]
    radians_per_hertz: float  # in one sample
    phase: float = 0.0


def new_oscillator(sample_rate: float, hertz: Control) -> Oscillator:
    glide = new_curve(sample_rate, _GLIDE_SECONDS)
    return Oscillator(hertz, glide, silence(QUANTUM), silence(QUANTUM), math.tau / sample_rate)


@kernel
def oscillate(oscillator: Oscillator, restart: bool) -> None:
    follow(oscillator.hertz, oscillator.control.value, restart)
    hertz, cosines, sines = oscillator.hertz.samples, oscillator.cosines, oscillator.sines
    phase = 0.0 if restart else oscillator.phase
    for i in range(QUANTUM):
        cosines[i], sines[i] = math.cos(phase), math.sin(phase)
        phase += hertz[i] * oscillator.radians_per_hertz
    oscillator.phase = phase - math.tau * math.floor(phase / math.tau)
