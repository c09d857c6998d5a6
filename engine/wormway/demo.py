"""What `wormway play` plays when it is given nothing: sixteen synthesised bars in A minor."""

import hashlib
from pathlib import Path

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.base.folders import cache_folder

SAMPLE_RATE = 44_100
BPM = 105

_STEP = SAMPLE_RATE * 60 // BPM // 4  # a sixteenth note, which is whole samples at this tempo
_A_MINOR, _F, _C, _G = (45, 60, 64, 69), (41, 60, 65, 69), (48, 60, 64, 67), (43, 59, 62, 67)
_BARS = (_A_MINOR, _F, _C, _G, _A_MINOR, _C, _F, _G) * 2  # the bass note, then the chord
_BASS_STEPS = (0, 3, 6, 10, 14)
_PLUCK_STEPS = (0, 2, 3, 5, 6, 8, 10, 11, 13, 14)


def demo_file() -> Path:
    """Written once, so that its analysis is cached like any other file's."""
    version = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    path = cache_folder("demo") / f"demo-{version}.wav"
    if not path.exists():
        from wormway_analysis.audio.write import write_audio

        audio = synthesise()
        write_audio(path, [audio], SAMPLE_RATE, len(audio), samples=audio.shape[1])
    return path


def synthesise() -> Float32s:
    """Stereo, as (channels, samples). Notes ring round from the end to the start."""
    random, mix = np.random.default_rng(0), np.zeros((2, len(_BARS) * 16 * _STEP))

    def add(sound: Float64s, step: int, level: float, pan: float = 0.0) -> None:
        places = (step * _STEP + np.arange(len(sound))) % mix.shape[1]
        mix[:, places] += level * np.sqrt([[1 - pan], [1 + pan]]) * sound

    for bar, (bass, *chord) in enumerate(_BARS):
        first = bar * 16
        for note, pan in zip(chord, (-0.7, 0.0, 0.7), strict=True):
            add(_pad(note), first, 0.05, pan)
        for step in _BASS_STEPS:
            add(_pluck(bass - 12 * (bass > 45), 0.5, 0.18), first + step, 0.22)
        for step in _PLUCK_STEPS:
            note = random.choice(chord) + 12 * (random.random() < 0.5)
            tone, pan = _pluck(note, 0.9, 0.2), random.uniform(-0.5, 0.5)
            add(tone, first + step, random.uniform(0.05, 0.09), pan)
            add(tone, first + step + 3, 0.02, -pan)  # an echo
        for step in (0, 8, *([10] if bar % 2 else [])):
            add(_kick(), first + step, 0.45)
        for step in (4, 12, *([15] if bar % 4 == 3 else [])):
            add(_noise(random, 0.05, 0.5), first + step, 0.16)
        for step in range(0, 16, 2):
            add(_noise(random, 0.015, 1.0), first + step, 0.025 if step % 4 == 0 else 0.045, 0.3)
    return np.asarray(0.7 * mix / np.abs(mix).max(), np.float32)


def _times(seconds: float) -> Float64s:
    return np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE


def _turns(note: float, time: Float64s) -> Float64s:
    return np.asarray(2 * np.pi * 440 * 2 ** ((note - 69) / 12) * time)


def _ends(time: Float64s, attack: float, release: float) -> Float64s:
    return np.asarray(np.minimum(time / attack, 1) * np.minimum(time[::-1] / release, 1))


def _pad(note: int) -> Float64s:
    time = _times(18 * _STEP / SAMPLE_RATE)
    voices = (_turns(note + detune, time) for detune in (-0.06, 0.06))
    return np.asarray(sum(np.sin(x + 0.6 * np.sin(x)) for x in voices) * _ends(time, 0.3, 0.4))


def _pluck(note: int, seconds: float, decay: float) -> Float64s:
    time = _times(seconds)
    turns, envelope = _turns(note, time), np.exp(-time / decay)
    tone = np.sin(turns + 1.5 * envelope**2 * np.sin(2 * turns))
    return np.asarray(tone * envelope * _ends(time, 0.002, 0.1))


def _kick() -> Float64s:
    time = _times(0.3)
    turns = 2 * np.pi * (48 * time + 2.5 * (1 - np.exp(-time / 0.025)))
    return np.asarray(np.sin(turns) * np.exp(-time / 0.09) * _ends(time, 0.0005, 0.05))


def _noise(random: np.random.Generator, decay: float, brightness: float) -> Float64s:
    time = _times(6 * decay)
    white = random.standard_normal(len(time) + 1)
    return np.asarray((white[1:] - brightness * white[:-1]) * np.exp(-time / decay))
