"""Delay: echoes in time with the clock. A new time is crossfaded to, so the pitch never bends."""

import math

import numpy as np

from wormway.dsp.blending import rise
from wormway.dsp.controls import Control
from wormway.dsp.vectors import clear
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of, flushed
from wormway.effects.curves import Curve, follow, new_curve
from wormway.effects.delays import Delays, empty, new_delays, push, recall
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number

AMOUNT = amount_of("delay", "mix of the echoes")
BEATS = Number(
    name="delay/beats", default=0.75, low=0.0625, high=8, unit="beats", help="time between echoes"
)
FEEDBACK = Number(
    name="delay/feedback", default=0.4, low=0, high=0.95, help="level of each echo beside the last"
)
TONE = Number(
    name="delay/tone",
    default=6000.0,
    low=200,
    high=20_000,
    unit="Hz",
    help="each echo is duller than the last above this",
)

_LONGEST_SECONDS = 4.0  # a longer time is halved, which keeps it on the beat
_SAME_SECONDS = 0.001  # a leader's tempo wavers
_FADE_SECONDS, _CHANGE_SECONDS = 0.05, 0.025


class Delay(Struct):
    beats: Control
    feedback: Control
    tone: Control
    kept: Curve
    pull: Curve  # of the low-pass
    lines: Delays
    lows: Vector[np.float32]  # of each channel
    fed: Matrix[np.float32]
    before: Vector[np.float32]  # as the last time would have it
    rises: Vector[np.float32]
    sample_rate: float
    time: int = QUANTUM
    last_time: int = QUANTUM
    faded: float = 1.0  # from the last time to this one


def prepare(sample_rate: float, channels: int, controls: Controls) -> Delay:
    return Delay(
        controls[BEATS.name],
        controls[FEEDBACK.name],
        controls[TONE.name],
        new_curve(sample_rate, _CHANGE_SECONDS),
        new_curve(sample_rate, _CHANGE_SECONDS),
        new_delays(channels, math.ceil(_LONGEST_SECONDS * sample_rate)),
        silence(channels),
        silence(channels, QUANTUM),
        silence(QUANTUM),
        silence(QUANTUM),
        sample_rate,
    )


@kernel
def process(delay: Delay, buffers: EffectBuffers) -> None:
    _follow_time(delay, buffers)
    buffers.gap = delay.time
    if buffers.is_fresh:
        empty(delay.lines)
        clear(delay.lows)
    follow(delay.kept, delay.feedback.value, buffers.is_fresh)
    pull = 1.0 - math.exp(-math.tau * delay.tone.value / delay.sample_rate)
    follow(delay.pull, pull, buffers.is_fresh)
    step = 1 / (_FADE_SECONDS * delay.sample_rate)
    rise(delay.rises, delay.faded, step)
    for channel in range(len(buffers.sent)):
        wet, low = buffers.wet[channel], delay.lows[channel]
        recall(delay.lines, channel, delay.time, wet)
        if delay.faded < 1:
            recall(delay.lines, channel, delay.last_time, delay.before)
            for i in range(QUANTUM):
                wet[i] = delay.before[i] + delay.rises[i] * (wet[i] - delay.before[i])
        for i in range(QUANTUM):
            low = flushed(low + delay.pull.samples[i] * (wet[i] - low))
            kept = delay.kept.samples[i]  # all the echoes together are as loud at any feedback
            fresh = square_root(1 - kept * kept) * buffers.sent[channel, i]
            delay.fed[channel, i] = flushed(fresh + kept * low)
        delay.lows[channel] = low
    push(delay.lines, delay.fed)
    delay.faded = min(delay.faded + step * QUANTUM, 1.0)


@kernel
def _follow_time(delay: Delay, buffers: EffectBuffers) -> None:
    wanted = delay.beats.value * buffers.beat
    halvings = max(math.ceil(math.log2(wanted / (_LONGEST_SECONDS * delay.sample_rate))), 0)
    time = max(round(wanted / (1 << halvings)), QUANTUM)
    if buffers.is_fresh:
        delay.time, delay.faded = time, 1.0
    elif delay.faded == 1 and abs(time - delay.time) > _SAME_SECONDS * delay.sample_rate:
        delay.last_time, delay.time, delay.faded = delay.time, time, 0.0


EFFECT = Effect("delay", (AMOUNT, BEATS, FEEDBACK, TONE), prepare, process)
