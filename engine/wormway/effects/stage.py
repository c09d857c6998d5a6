"""One effect's place on a bus: it switches the effect on and off, and mixes it in.

    out = (1 - amount) * dry + effect(amount * dry)

The amount scales what goes in, not what comes out. So no edge ever enters a delay line, and a tail
rings out by itself.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.vectors import ONE, ZERO
from wormway.effects.contract import LONGEST_GAP_SECONDS, Controls, Effect, EffectBuffers, flushed
from wormway.effects.curves import Curve, follow, is_at_zero, new_curve
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_FADE_SECONDS = 0.005
_HUSH_SECONDS = 0.2  # outlasts the players' own fades, which would otherwise start a new tail
_INAUDIBLE = np.float32(1e-6)
_WILD = np.float32(1e4)  # 80 dB past full scale is a fault, not a sound to reverberate


class Stage(Struct):
    run: Callable[[Any], bool]  # `run_stage`, which is compiled only if an effect is used
    process: Callable[[Any, EffectBuffers], None]
    audio: Matrix[np.float32]  # its bus's, (channels, QUANTUM)
    state: Any
    buffers: EffectBuffers
    control: Control
    amount: Curve
    gate: Curve  # on both sides of the effect: 1, but for a hush
    gap_quanta: int
    hush_quanta: int
    quanta_to_sleep: int = 0  # 0 while it is off
    quanta_hushed: int = 0  # still to go


def new_stage(effect: Effect, sample_rate: float, audio: Float32s, controls: Controls) -> Stage:
    """It starts off, whatever its amount is by now, and fades in when it is first run."""
    channels = len(audio)
    dry, sent, wet = (silence(channels, QUANTUM) for _ in range(3))
    return Stage(
        run_stage,
        effect.process,
        audio,
        effect.prepare(sample_rate, channels, controls),
        EffectBuffers(dry, sent, wet),
        controls[effect.name],
        amount=new_curve(sample_rate, _FADE_SECONDS),
        gate=new_curve(sample_rate, _FADE_SECONDS),
        gap_quanta=math.ceil(LONGEST_GAP_SECONDS * sample_rate / QUANTUM),
        hush_quanta=math.ceil(_HUSH_SECONDS * sample_rate / QUANTUM),
    )


@kernel
def run_stage(stage: Stage) -> bool:
    """Work on its audio in place. False if the effect is off, and nothing was touched."""
    is_on, is_hushed = stage.control.value > 0.0, stage.quanta_hushed > 0
    stage.quanta_hushed = max(stage.quanta_hushed - 1, 0)
    was_asleep = stage.quanta_to_sleep == 0
    if was_asleep and not is_on:
        return False

    follow(stage.amount, stage.control.value, False)
    follow(stage.gate, 0.0 if is_hushed else 1.0, was_asleep)
    stage.buffers.is_fresh = was_asleep or is_at_zero(stage.gate)
    _send(stage, stage.audio)
    stage.process(stage.state, stage.buffers)
    is_audible = _mix(stage, stage.audio)

    if is_on or is_audible or not is_at_zero(stage.amount):
        stage.quanta_to_sleep = stage.gap_quanta + stage.buffers.gap // QUANTUM
    else:
        stage.quanta_to_sleep -= 1
    return True


@kernel
def hush(stage: Stage) -> None:
    """Fade out the wet sound and drop its tail. An effect that is on comes back, empty."""
    if stage.quanta_to_sleep > 0:
        stage.quanta_hushed = stage.hush_quanta


@kernel
def _send(stage: Stage, audio: Float32s) -> None:
    amount, gate = stage.amount.samples, stage.gate.samples
    for channel in range(len(audio)):
        samples, dry, sent = audio[channel], stage.buffers.dry[channel], stage.buffers.sent[channel]
        for i in range(QUANTUM):
            dry[i] = flushed(samples[i]) if abs(samples[i]) < _WILD else ZERO  # NaN fails it too
            sent[i] = flushed(dry[i] * amount[i] * gate[i])


@kernel
def _mix(stage: Stage, audio: Float32s) -> bool:
    """Whether any of the wet sound can be heard."""
    amount, gate, is_audible = stage.amount.samples, stage.gate.samples, False
    for channel in range(len(audio)):
        samples, dry, wet = audio[channel], stage.buffers.dry[channel], stage.buffers.wet[channel]
        for i in range(QUANTUM):
            samples[i] = (ONE - amount[i]) * dry[i] + gate[i] * wet[i]
            is_audible |= abs(wet[i]) > _INAUDIBLE
    return is_audible
