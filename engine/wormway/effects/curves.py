"""A value for every sample, which follows a stepping target with neither a step nor a corner."""

import math

import numpy as np

from wormway.dsp.controls import ease_twice
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM


class Curve(Struct):
    samples: Vector[np.float32]  # of this quantum
    rate: float
    lead: float = 0.0  # the first stage of `ease_twice`
    value: float = 0.0  # at the end of this quantum
    is_flat: bool = True


def new_curve(sample_rate: float, seconds: float) -> Curve:
    """It starts at 0, and goes nine tenths of any way in about four times `seconds`."""
    return Curve(silence(QUANTUM), 1.0 - math.exp(-1.0 / (seconds * sample_rate)))


@kernel
def follow(curve: Curve, target: float, at_once: bool) -> None:
    """Draw the next quantum."""
    if at_once:
        curve.lead, curve.value, curve.is_flat = target, target, False
    has_arrived = curve.lead == target and curve.value == target
    if not (has_arrived and curve.is_flat):
        samples, rate, lead, value = curve.samples, curve.rate, curve.lead, curve.value
        for i in range(QUANTUM):
            lead, value = ease_twice(lead, value, target, rate)
            samples[i] = value
        curve.lead, curve.value, curve.is_flat = lead, value, has_arrived


@kernel
def is_at_zero(curve: Curve) -> bool:
    return curve.is_flat and curve.value == 0.0
