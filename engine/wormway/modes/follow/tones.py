"""MIDI notes as a plain sound that no one hears, so that they are described as audio is."""

import math

import numpy as np

from wormway.dsp.rng import Rng, new_rng, uniform
from wormway.dsp.vectors import clear
from wormway.modes.common.keyboard import REMEMBERED, Keyboard, bend_of, is_down
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_MOST = 24  # notes at once
_DRUMS, _LOWEST_SNARE = 10, 37  # General MIDI's channel; the keys below are bass drums
_TABLE = 1024
_DECAY_SECONDS, _RELEASE_SECONDS, _SUSTAIN = 0.4, 0.04, 0.3
_LEVEL = 0.1


class Tones(Struct):
    wave: FixedVector[np.float32]
    rng: Rng
    serials: Vector[np.int64]  # of the strike that each has
    phases: Vector[np.float64]
    gains: Vector[np.float64]
    sample_rate: float
    count: int = -1  # of the keyboard's strikes, when it was last looked at


def new_tones(sample_rate: float) -> Tones:
    harmonics = np.arange(1, 7)[:, None]
    wave = np.sin(harmonics * np.arange(_TABLE) * math.tau / _TABLE) / harmonics**1.5
    states = np.full(_MOST, 0, np.int64), np.full(_MOST, 0.0), np.full(_MOST, 0.0)
    return Tones(wave.sum(axis=0).astype(np.float32), new_rng(0), *states, sample_rate)


@kernel
def sound_keys(tones: Tones, keyboard: Keyboard, out: Float32s) -> bool:
    """One quantum. True if a key has just been struck."""
    is_new = tones.count < 0  # it takes up what is being held
    for serial in range(max(tones.count, keyboard.count - _MOST, 0) + 1, keyboard.count + 1):
        strike, quietest = keyboard.strikes[serial % REMEMBERED], 0
        for index in range(_MOST):
            quietest = index if tones.gains[index] < tones.gains[quietest] else quietest
        if not is_new or is_down(keyboard, strike.channel, strike.pitch, serial):
            tones.serials[quietest], tones.gains[quietest] = serial, _LEVEL * strike.velocity / 127
    is_struck, tones.count = not is_new and keyboard.count > tones.count, keyboard.count
    clear(out)
    for index in range(_MOST):
        if tones.gains[index] > 0:
            _sound(tones, keyboard, index, out)
    return is_struck


@kernel
def _sound(tones: Tones, keyboard: Keyboard, index: int, out: Float32s) -> None:
    serial, gain, phase = tones.serials[index], tones.gains[index], tones.phases[index]
    strike, rate = keyboard.strikes[serial % REMEMBERED], tones.sample_rate
    is_drum = strike.channel == _DRUMS
    pitch = strike.pitch + bend_of(keyboard, strike.channel)
    step = _TABLE * 440 * math.pow(2.0, (pitch - 69) / 12) / rate
    for i in range(QUANTUM):
        if is_drum and strike.pitch >= _LOWEST_SNARE:
            out[i] += gain * (2 * uniform(tones.rng) - 1)
        else:
            out[i] += gain * tones.wave[int(phase + i * step) % _TABLE]
    if is_down(keyboard, strike.channel, strike.pitch, serial) and not is_drum:
        gain += (
            (_SUSTAIN * _LEVEL * strike.velocity / 127 - gain) * QUANTUM / (_DECAY_SECONDS * rate)
        )
    else:
        gain *= 1 - QUANTUM / (_RELEASE_SECONDS * rate)
    tones.phases[index], tones.gains[index] = (
        (phase + QUANTUM * step) % _TABLE,
        gain * (gain > 1e-5),
    )
