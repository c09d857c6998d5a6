"""Chorus: the sound and three late copies of it, whose delays sway out of step."""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.vectors import add_ramped, clear
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of
from wormway.effects.curves import Curve, follow, new_curve
from wormway.effects.delays import Delays, empty, new_delays, push, recall
from wormway.effects.oscillator import Oscillator, new_oscillator, oscillate
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number
from wormway_analysis.base.arrays import Float32s

AMOUNT = amount_of("chorus", "chorus mix")
RATE = Number(name="chorus/rate", default=0.6, low=0.05, high=8, unit="Hz", help="modulation rate")
DEPTH = Number(name="chorus/depth", default=2.5, low=0, high=8, unit="ms", help="modulation depth")

_DELAY_SECONDS = (0.0113, 0.0179, 0.0271)  # in no simple ratio, so that their combs don't line up
_DIRECT_GAIN = math.sqrt(1 / 2)  # the copies share the other half of the power
_COPY_GAIN = math.sqrt(1 / 2 / len(_DELAY_SECONDS))
_DEPTH_SECONDS = 0.05  # a delay that moved faster would chirp
_MARGIN = 3  # samples that the interpolation may reach, either way


class Chorus(Struct):
    depth_ms: Control
    depth: Curve  # in samples
    sway: Oscillator
    delays: Delays
    centres: FixedVector[np.float64]  # each copy's delay, in samples
    phases: FixedMatrix[np.float64]  # (channels, copies)
    places: Vector[np.float64]  # where one copy reads, counted from the start of this quantum
    passage: Vector[np.float32]  # the samples that those places span
    samples_per_ms: float


def prepare(sample_rate: float, channels: int, controls: Controls) -> Chorus:
    centres, copies = np.array(_DELAY_SECONDS) * sample_rate, len(_DELAY_SECONDS)
    longest = math.ceil(centres.max() + DEPTH.high * sample_rate / 1000) + QUANTUM + _MARGIN
    turns = (np.arange(copies) + np.arange(channels)[:, None] / channels) / copies
    return Chorus(
        controls[DEPTH.name],
        new_curve(sample_rate, _DEPTH_SECONDS),
        new_oscillator(sample_rate, controls[RATE.name]),
        new_delays(channels, longest),
        centres,
        phases=math.tau * turns,
        places=np.full(QUANTUM, 0.0),
        passage=silence(longest),
        samples_per_ms=sample_rate / 1000,
    )


@kernel
def process(chorus: Chorus, buffers: EffectBuffers) -> None:
    if buffers.is_fresh:
        empty(chorus.delays)
    push(chorus.delays, buffers.sent)
    oscillate(chorus.sway, buffers.is_fresh)
    follow(chorus.depth, chorus.depth_ms.value * chorus.samples_per_ms, buffers.is_fresh)
    for channel in range(len(buffers.sent)):
        wet = buffers.wet[channel]
        clear(wet)
        add_ramped(wet, buffers.sent[channel], _DIRECT_GAIN, _DIRECT_GAIN)
        for copy in range(len(chorus.centres)):
            _place(chorus, chorus.centres[copy], chorus.phases[channel, copy])
            _add_copy(chorus, channel, wet)


@kernel
def _place(chorus: Chorus, centre: float, phase: float) -> None:
    places, depth = chorus.places, chorus.depth.samples
    cosines, sines, x, y = chorus.sway.cosines, chorus.sway.sines, math.cos(phase), math.sin(phase)
    for i in range(QUANTUM):
        places[i] = i - centre - depth[i] * (sines[i] * x + cosines[i] * y)


@kernel
def _add_copy(chorus: Chorus, channel: int, out: Float32s) -> None:
    """The sway is slower than time itself, so the places only ever go forward."""
    places = chorus.places
    first, last = math.floor(places[0]) - 1, math.floor(places[QUANTUM - 1]) + _MARGIN
    passage = chorus.passage[: last - first]
    recall(chorus.delays, channel, QUANTUM - first, passage)
    for i in range(QUANTUM):
        out[i] += _COPY_GAIN * _between(passage, places[i] - first)


@kernel
def _between(samples: Float32s, place: float) -> float:
    """Catmull-Rom. A straight line would dull the treble by a share that sways with the delay."""
    at = int(place)
    a, b, c, d, t = samples[at - 1], samples[at], samples[at + 1], samples[at + 2], place - at
    cubic, square = 3.0 * (b - c) + d - a, 2.0 * a - 5.0 * b + 4.0 * c - d
    value: float = b + 0.5 * t * (c - a + t * (square + t * cubic))
    return value


EFFECT = Effect("chorus", (AMOUNT, RATE, DEPTH), prepare, process)
