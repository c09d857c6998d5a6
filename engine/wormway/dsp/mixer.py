"""From a player's channels to the device's. Every change of level, pan or route is eased here."""

import numpy as np

from wormway.dsp.controls import Control, amplitude, ease_rate, ease_twice, must_open
from wormway.dsp.panning import pan_gain
from wormway.dsp.vectors import add_faded, copy
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s


class Routing(Struct):
    weights: Matrix[np.float32]  # (device's channels, source's channels)
    sides: Vector[np.float32]  # where each of the device's channels lies for `pan`, -1 to 1
    spacing: float  # between two of them


class Mixer(Struct):
    routing: Routing
    eased: Matrix[np.float64]  # as in a Fader, but side by side, since there may be thousands
    gains: Matrix[np.float64]
    ease_rate: float
    stem_gains: list[Control]  # for each equal part of the source's channels
    is_silent: bool = True
    has_opened: bool = False  # at once, for an attack in the last quantum


def new_mixer(routing: Routing, sample_rate: float, stem_gains: list[Control]) -> Mixer:
    shape = routing.weights.shape
    return Mixer(
        routing, np.full(shape, 0.0), np.full(shape, 0.0), ease_rate(sample_rate), stem_gains
    )


@kernel
def reroute(mixer: Mixer, routing: Routing) -> None:
    """Copies it, so the host need not keep it."""
    mixer.routing.spacing = routing.spacing
    copy(mixer.routing.sides, routing.sides)
    for output in range(len(routing.weights)):
        copy(mixer.routing.weights[output], routing.weights[output])


@kernel
def mix(
    mixer: Mixer,
    out: Float32s,
    audio: Float32s,
    gain: float,
    pan: float,
    focus: float,
    snap: bool,
    attack: int,
) -> None:
    """Add one quantum to `out`, easing towards these settings unless told to `snap` to them.

    If `audio` has the source's channels once for each output, it has been panned already.
    """
    routing, eased, gains = mixer.routing, mixer.eased, mixer.gains
    outputs, channels = routing.weights.shape
    is_panned, mixer.is_silent, mixer.has_opened = len(audio) > channels, True, False
    for output in range(outputs):
        share = 1.0 if is_panned else pan_gain(routing.sides[output], routing.spacing, pan, focus)
        for channel in range(channels):
            target = routing.weights[output, channel] * gain * share
            if len(mixer.stem_gains) > 1:
                target *= amplitude(
                    mixer.stem_gains[channel * len(mixer.stem_gains) // channels].value
                )
            if snap:
                eased[output, channel] = gains[output, channel] = target
            before, ramp = gains[output, channel], QUANTUM
            lead, after = ease_twice(eased[output, channel], before, target, mixer.ease_rate)
            if must_open(before, target, attack):
                lead, after, ramp, mixer.has_opened = target, target, attack, True
            eased[output, channel], gains[output, channel] = lead, after
            if before != 0.0 or after != 0.0:
                samples = audio[is_panned * output * channels + channel]
                add_faded(out[output], samples, before, after, ramp)
                mixer.is_silent = False
