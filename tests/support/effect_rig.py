"""Runs sound through one effect's stage, in compiled code, as a bus would."""

import numpy as np

from wormway.dsp.controls import Control
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import Stage, hush, new_stage
from wormway.native.compiler import entry_point, kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

RATE = 48_000
BY_NAME = {effect.name: effect for effect in EFFECTS}


def white(seconds, channels=1, rate=RATE, seed=0):
    length = round(seconds * rate) // QUANTUM * QUANTUM
    return 0.1 * np.random.default_rng(seed).standard_normal((length, channels), np.float32)


class AudioRing(Struct):
    samples: Matrix[np.float32]  # (length, channels)


@kernel
def run_ring(stage: Stage, ring: AudioRing, panic: bool) -> int:
    if panic:
        hush(stage)
    worked, samples, quantum = 0, ring.samples, stage.audio
    for index in range(len(samples) // QUANTUM):
        for channel in range(len(quantum)):
            for i in range(QUANTUM):
                quantum[channel, i] = samples[index * QUANTUM + i, channel]
        worked += stage.run(stage)
        for channel in range(len(quantum)):
            for i in range(QUANTUM):
                samples[index * QUANTUM + i, channel] = quantum[channel, i]
    return worked


class EffectRig:
    """Controls go by their last names, and the first by `amount`."""

    def __init__(self, name, rate=RATE, channels=1, amount=1, **values):
        effect = BY_NAME[name]
        self.name, self.rate, self.channels = name, rate, channels
        self.controls = {p.name: Control(p.default) for p in effect.parameters}
        self.set(amount=amount, **values)
        self.stage = new_stage(effect, rate, np.zeros((channels, QUANTUM), "f4"), self.controls)
        self.stage.buffers.beat = rate / 2
        self.worked = 0  # quanta, in the last run

    def set(self, **values):
        for name, value in values.items():
            self.controls[self.name if name == "amount" else f"{self.name}/{name}"].value = value
        return self

    def run(self, audio, panic=False):
        """A vector goes to every channel. What is left over from whole quanta is dropped."""
        audio = audio[: len(audio) // QUANTUM * QUANTUM]
        out = np.empty((len(audio), self.channels), np.float32)
        out[:] = audio[:, None] if audio.ndim == 1 else audio
        self.worked = entry_point(run_ring)(self.stage, AudioRing(out), panic)
        return out

    def rest(self, seconds, panic=False):
        return self.run(np.zeros(round(seconds * self.rate)), panic)

    def impulse_response(self, seconds):
        self.rest(0.2)  # to fade in
        return self.run(np.eye(1, round(seconds * self.rate))[0])
