"""A plain synthesiser, since many sources are made of sines and noise and not of samples."""

import numpy as np
from numpy.random import Generator

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.features import RATE

DRUMS = 9  # MIDI's channel for them

_KICKS, _HATS = (35, 36, 41, 43), (42, 44, 46, 51, 54, 69, 70, 82)


def synthesised(notes: Float64s, levels: Float64s, rng: Generator) -> Float32s:
    """From rows of start and end in seconds, channel, pitch and velocity, and channel levels."""
    audio = np.zeros(int((notes[:, 1].max() + 3) * RATE), np.float32)
    timbres = rng.uniform([0.7, -3, 0], [3.5, -1.3, 9], (16, 3))  # slope, log attack, decay
    sounds, has_clicks = dict[tuple[int, int, float], Float64s](), rng.random() < 0.2
    for start, end, channel, pitch, velocity in notes.tolist():
        seconds = 0.3 if channel == DRUMS else round(min(max(end - start, 0.1), 2.5), 1)
        if (key := (int(channel), int(pitch), seconds)) not in sounds:
            t = np.arange(int(seconds * RATE)) / RATE
            if channel == DRUMS:
                sound = _drum(key[1], t, has_clicks, rng)
            else:
                sound = _tone(key[1], t, timbres[key[0]])
            sounds[key] = sound * (1 - t / seconds)
        first, gain = int(max(start, 0) * RATE), (velocity * levels[key[0]] / 127**2) ** 1.5
        audio[first : first + len(sounds[key])] += gain * sounds[key]
    return audio


def _tone(pitch: int, t: Float64s, timbre: Float64s) -> Float64s:
    (slope, attack, decay), hertz = timbre, 440 * 2 ** ((pitch - 69) / 12)
    partials = np.arange(1, np.clip(RATE / 2 / hertz, 1.5, 7))
    waves = np.sin(np.outer(partials * 2 * np.pi * hertz, t).astype(np.float32))
    return np.asarray(
        0.4 * partials**-slope @ waves * (t / 10**attack).clip(0, 1) * np.exp(-decay * t)
    )


def _drum(pitch: int, t: Float64s, is_a_click: bool, rng: Generator) -> Float64s:
    noise = rng.normal(0, 0.3, len(t))
    if is_a_click:
        sound = np.sin(2 * np.pi * rng.uniform(500, 2000) * t) * np.exp(-rng.uniform(50, 300) * t)
    elif pitch in _KICKS:
        cycles = rng.uniform(45, 75) * t - rng.uniform(0, 4) * np.exp(-30 * t)
        sound = np.sin(2 * np.pi * cycles) * np.exp(-rng.uniform(8, 30) * t)
    elif pitch in _HATS:
        sound = (
            np.diff(noise, prepend=0) * np.exp(-rng.uniform(40, 120) * t) * rng.uniform(0.2, 0.8)
        )
    else:
        tone = rng.uniform(0, 0.6) * np.sin(2 * np.pi * rng.uniform(150, 400) * t)
        sound = (noise + tone) * np.exp(-rng.uniform(15, 50) * t)
    return np.asarray(sound)
