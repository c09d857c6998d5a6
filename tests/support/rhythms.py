"""Seeded signals with and without a pulse. Each is float32, (channels, samples)."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.frames.spectrum import mel_frames

RATE = 22050
HOP = 256
FRAME_RATE = RATE / HOP

DRUMS = ("kick", "snare", "hat")

# Beats in a bar, and the bar's equal steps for each drum: x is a hit, o a soft one.
PATTERNS = {
    "rock": (4, "x.......x.x.....", "....x.......x...", "x.o.x.o.x.o.x.o."),
    "house": (4, "x...x...x...x...", "....x.......x...", "..x...x...x...x."),
    "funk": (4, "x..x..x...x..x..", "....x..o.o..x..o", "xoooxoooxoooxooo"),
    "tresillo": (4, "x..x..x.x..x..x.", "............x...", "o...o...o...o..."),
    "clave": (4, "x.......x.......", "x..x..x...x.x...", "o.o.o.o.o.o.o.o."),
    "shuffle": (4, "x.....x....o", "...x.....x..", "x.ox.ox.ox.o"),
    "waltz": (3, "x.....", "..o.o.", "o.o.oo"),
    "minuet": (3, "x..........o", "....o...x...", "x.o.x.o.x.o."),
}


@dataclass(frozen=True)
class Piece:
    audio: np.ndarray
    hits: np.ndarray  # samples
    beats: np.ndarray  # samples; the first is a downbeat


def as_audio(signal):
    return np.atleast_2d(signal).astype(np.float32)


def spectra_of(audio):
    """The spectra and levels that the default settings give at RATE."""
    return mel_frames(audio, RATE, window=4 * HOP, hop=HOP, bands=64, min_freq=20, max_freq=5000)


def clock(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def drum(name, rng, rate=RATE):
    t = clock(0.3, rate)
    noise = rng.standard_normal(len(t))
    if name == "kick":
        sound = np.sin(2 * np.pi * (50 * t + 3 * (1 - np.exp(-30 * t)))) * np.exp(-14 * t)
    elif name == "snare":
        sound = (0.25 * noise + 0.4 * np.sin(2 * np.pi * 190 * t)) * np.exp(-25 * t)
    else:
        sound = 0.06 * np.diff(noise, prepend=0) * np.exp(-70 * t)
    return sound * (1 - t / 0.3)


def note(freq, seconds, attack, rate=RATE):
    t = clock(seconds, rate)
    partials = sum(np.sin(2 * np.pi * n * freq * t) / n**1.5 for n in range(1, 6))
    return 0.2 * partials * np.minimum(t / attack, 1) * (1 - t / seconds) ** 2


def mix(sounds, samples):
    """Add up (sample, sound) pairs."""
    signal = np.zeros(samples)
    for start, sound in sounds:
        part = signal[start : start + len(sound)]
        part += sound[: len(part)]
    return signal


def beat_times(bpm, beats, drift=0.0, rate=RATE):
    """Samples of `beats + 1` beats, whose tempo rises by the share `drift` from first to last."""
    periods = 60 * rate / (bpm * np.linspace(1, 1 + drift, beats))
    return np.concatenate([[0], np.cumsum(periods)])


def drums(pattern, bpm, bars, *, swing=0.0, jitter=0.0, drift=0.0, noise=0.0, rate=RATE, seed=0):
    """`swing` delays every second step by that share of one; `jitter` is in seconds."""
    rng = np.random.default_rng(seed)
    per_bar, *parts = PATTERNS[pattern]
    beats = beat_times(bpm, bars * per_bar, drift, rate)
    sounds = []
    for name, steps in zip(DRUMS, parts, strict=True):
        for step, mark in enumerate(steps * bars):
            if mark != ".":
                beat = (step + swing * (step % 2)) * per_bar / len(steps)
                place = np.interp(beat, np.arange(len(beats)), beats) + rng.normal(0, jitter * rate)
                gain = (0.5 if mark == "x" else 0.2) * rng.uniform(0.8, 1)
                sounds.append((max(0, round(place)), gain * drum(name, rng, rate)))
    return _piece(sounds, beats, noise, rng)


def melody(bpm, bars, *, per_bar=4, attack=0.03, drift=0.0, noise=0.0, rate=RATE, seed=0):
    """A tune of soft notes that never repeats, over a chord in each bar."""
    rng = np.random.default_rng(seed)
    beats = beat_times(bpm, bars * per_bar, drift, rate)
    sounds = []
    for bar in range(bars):
        root = 110 * 2 ** (rng.choice([0, 2, 4, 5, 7, 9]) / 12)
        for half in range(2 * per_bar):
            place = round(np.interp(bar * per_bar + half / 2, np.arange(len(beats)), beats))
            if half == 0:
                sounds += [
                    (place, note(root * n, 60 / bpm * per_bar, attack, rate)) for n in (1, 1.5)
                ]
            if rng.random() < (0.35 if half % 2 else 0.9):
                freq = root * rng.choice([2, 2.25, 2.5, 3, 3.375, 4])
                sounds.append((place, note(freq, 75 / bpm, attack, rate)))
    return _piece(sounds, beats, noise, rng)


def scattered_hits(seconds, per_second, *, gap=0.0, noise=0.0, rate=RATE, seed=0):
    """Drums at random times, `gap` seconds or more apart."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(gap + rng.exponential(1 / per_second, round(4 * seconds * per_second) + 4))
    sounds = [
        (round(time * rate), rng.uniform(0.2, 0.6) * drum(name, rng, rate))
        for time, name in zip(times, rng.choice(DRUMS, len(times)), strict=True)
        if time < seconds - 0.05
    ]
    return _piece(sounds, np.array([seconds * rate]), noise, rng)


def tones(freqs, seconds, *, vibrato=0.0, partials=1, rate=RATE):
    """Steady tones. `vibrato` is a depth in semitones, at 5.5 Hz."""
    t = clock(seconds, rate)
    warped = np.cumsum(2 ** (vibrato / 12 * np.sin(2 * np.pi * 5.5 * t))) / rate
    waves = [np.sin(2 * np.pi * n * f * warped) / n for f in freqs for n in range(1, partials + 1)]
    return as_audio(0.4 * np.sum(waves, axis=0) / len(freqs))


def steady_noise(seconds, *, slope=0.0, rate=RATE, seed=0):
    """Its power falls as frequency to the `slope`: 0 is white, 1 pink and 2 brown."""
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(round(seconds * rate)))
    freqs = np.arange(len(white)) / seconds
    signal = np.fft.irfft(white / np.maximum(freqs, 20) ** (slope / 2))
    return as_audio(0.1 * signal / signal.std())


def tiled(audio, start, length):
    """`length` samples from `start` on, of a loop that plays for ever."""
    return np.ascontiguousarray(audio.take(np.arange(start, start + length), axis=1, mode="wrap"))


def _piece(sounds, beats, noise, rng):
    signal = mix(sounds, round(beats[-1]))
    signal += noise * rng.standard_normal(len(signal))
    return Piece(as_audio(signal), np.unique([start for start, _ in sounds]), beats[:-1])
