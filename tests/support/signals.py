"""Sources built in code, each analysed once."""

import functools

import numpy as np
from scipy import signal

import wormway
from tests.support.measures import tones
from wormway.modes.registry import MODES

RATE = 44_100
BPM = 120
BEAT = 60 / BPM


def snapshot_of(audio, rate=RATE, **settings):
    audio = np.asarray(audio, np.float32)
    return wormway.analyze(audio, sample_rate=rate, only="frames", **settings)  # units on demand


@functools.cache
def tone(*frequencies, seconds=3, rate=RATE):
    return snapshot_of(tones(frequencies, seconds, rate), rate)


def band_noise(low, high, seconds, seed=0, channels=1):
    white = np.random.default_rng(seed).standard_normal((round(seconds * RATE), channels))
    band = signal.butter(4, [low, high], "bandpass", fs=RATE, output="sos")
    noise = signal.sosfilt(band, white, axis=0)
    return 0.1 * noise / noise.std()


@functools.cache
def noise(seconds=6, channels=2):
    return snapshot_of(band_noise(100, 8000, seconds, channels=channels))


@functools.cache
def low_then_high():
    """Two passages of four seconds with nothing in common."""
    return snapshot_of(np.concatenate([band_noise(100, 400, 4), band_noise(2500, 4500, 4)]))


def hit(hertz, seconds=0.2):
    time = np.arange(round(seconds * RATE)) / RATE
    partials = sum(np.cos(2 * np.pi * hertz * ratio * time) for ratio in (1, 2.3, 5.1, 9.7)) / 4
    return partials * np.exp(-time / 0.03) * np.minimum(time[::-1] / 0.02, 1)


def drum_audio(bars=6, bpm=BPM):
    """A hit on each beat, whose pitch tells its place in the bar, over faint noise."""
    period = 60 / bpm * RATE
    audio = 0.01 * band_noise(100, 8000, 4 * bars * period / RATE)[:, 0]
    for beat in range(4 * bars):
        sound, at = 0.6 * hit(BAR_PITCHES[beat % 4]), round(beat * period)
        audio[at : at + len(sound)] += sound
    return audio


BAR_PITCHES = (110, 330, 190, 520)


@functools.cache
def drums(bpm=BPM):
    return snapshot_of(drum_audio(bpm=bpm))


def hits_in(audio, rate=RATE):
    """The samples at which the hits of `drum_audio` begin. A doubled one shows as two."""
    level = np.abs(audio.reshape(len(audio), -1)[:, 0])
    span = round(0.012 * rate)
    before = np.lib.stride_tricks.sliding_window_view(np.pad(level, (span + 40, 0)), span).max(1)
    rising = np.flatnonzero(level > 0.1 + 1.2 * before[: len(level)])
    return rising[np.diff(rising, prepend=-rate) > span]


def pitch(audio, rate=RATE):
    """The strongest frequency."""
    samples = audio.reshape(len(audio), -1)[:, 0]
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 4 * len(samples)))
    return np.argmax(spectrum) * rate / (4 * len(samples))


def levels(audio, rate=RATE, seconds=0.25):
    """In dB, of each stretch."""
    size = round(seconds * rate)
    stretches = audio[: len(audio) // size * size].reshape(len(audio) // size, -1)
    return 10 * np.log10(np.mean(stretches.astype(float) ** 2, axis=1) + 1e-30)


def level(audio):
    return 10 * np.log10(np.mean(np.asarray(audio, float) ** 2) + 1e-30)


def is_steady(mode):
    """Whether it plays one unbroken sound. Notes and layers overlap, or leave gaps."""
    return not MODES[mode].plays_notes and mode != "soundscape"


SELF_PLAYING = [name for name, mode in MODES.items() if name != "keys"]


def sounding(mode, key=69):
    """The settings that make it sound. One that waits for keys gets a note."""
    return {"mode": mode} | ({} if mode in SELF_PLAYING else {"note": [key, 127]})
