"""From a player's channels to the device's. Every change of level, pan or route is eased here."""

import math

import numpy as np

from wormway.dsp.controls import ease, ease_rate
from wormway.dsp.vectors import add_ramped, copy
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway_analysis.arrays import Float32s


class Routing(Struct):
    weights: Matrix[np.float32]  # (device's channels, source's channels)
    sides: Vector[np.float32]  # where each of the device's channels lies for `pan`, -1 to 1


class Mixer(Struct):
    routing: Routing
    eased: Matrix[np.float64]  # gains go through two stages, so that a change has no corner
    gains: Matrix[np.float64]
    ease_rate: float
    is_silent: bool = True


def new_mixer(routing: Routing, sample_rate: float) -> Mixer:
    shape = routing.weights.shape
    return Mixer(routing, np.full(shape, 0.0), np.full(shape, 0.0), ease_rate(sample_rate))


@kernel
def reroute(mixer: Mixer, routing: Routing) -> None:
    """Copies it, so the host need not keep it."""
    copy(mixer.routing.sides, routing.sides)
    for output in range(len(routing.weights)):
        copy(mixer.routing.weights[output], routing.weights[output])


@kernel
def mix(
    mixer: Mixer, out: Float32s, channels: Float32s, gain: float, pan: float, snap: bool
) -> None:
    """Add one quantum to `out`, easing towards `gain` and `pan` unless told to `snap` to them."""
    weights, eased, gains = mixer.routing.weights, mixer.eased, mixer.gains
    mixer.is_silent = True
    for output in range(len(weights)):
        away = max(0.0, abs(pan) - pan * mixer.routing.sides[output]) / 2
        balance = 1.0 if away == 0.0 else math.sin(math.pi / 2 * (1.0 - away))
        for channel in range(len(channels)):
            target = weights[output, channel] * gain * balance
            if snap:
                eased[output, channel] = gains[output, channel] = target
            before = gains[output, channel]
            eased[output, channel] = ease(eased[output, channel], target, mixer.ease_rate)
            gains[output, channel] = ease(before, eased[output, channel], mixer.ease_rate)
            if before != 0.0 or gains[output, channel] != 0.0:
                add_ramped(out[output], channels[channel], before, gains[output, channel])
                mixer.is_silent = False
