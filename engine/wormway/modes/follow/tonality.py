"""The harmony and the melody of a sound as it comes, in whatever tuning it has."""

import math

import numpy as np

from wormway.dsp.fft import forward
from wormway.dsp.spectra import Spectrum, add_to_frame, new_spectrum
from wormway.dsp.vectors import clear, dot
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

# Pitch classes, and for harmony those of the bass too; then how little tone there is.
HARMONY_WIDTH, MELODY_WIDTH = 25, 13

_RATE, _WINDOW_SECONDS = 11_000, 0.085
_LOWEST, _HIGHEST, _NOTES = 28, 100, 128  # MIDI notes
_AROUND = 8  # bins either side, that a peak must stand out from
_PROMINENT = 1.1
_NEW = np.float32(0.2)  # of the spectrum, in a hop
_SKEW = 1.4  # of the window, towards what is newest
_BASS_TOP, _BASS_FADE = 60.0, 14.0
_HARMONICS = (0, 12, 19, 24, 28)  # semitones
_FAINT_TONES = 0.004  # of the whole spectrum
_TUNING_MEMORY = 0.997  # in a hop
_FARTHEST_TUNING = 0.7  # semitones; past half of one, so that it doesn't flap


class Decimator(Struct):
    """A sound's latest window at a low rate, and the spectrum of that."""

    spectrum: Spectrum  # `powers` and `spare` have its real and imaginary parts
    ring: Vector[np.float32]  # written twice over, so that no window wraps
    factor: int
    count: int = 0
    waiting: int = 0  # samples in the sums
    rising: float = 0.0  # two halves of a triangular filter
    falling: float = 0.0


class Tonality(Struct):
    heard: Decimator
    pitches: FixedVector[np.float32]  # of the bins that are looked at
    magnitudes: Vector[np.float32]
    roots: Vector[np.float32]  # of those
    notes: Vector[np.float32]
    tuning: float = 0.0  # semitones
    tuning_x: float = 0.0  # the peaks so far, on a circle of one semitone
    tuning_y: float = 0.0
    clarity: float = 0.0  # the share of the spectrum that is in peaks


def new_decimator(sample_rate: float) -> Decimator:
    factor = max(round(sample_rate / _RATE), 1)
    spectrum = new_spectrum(_WINDOW_SECONDS, sample_rate / factor)
    x = np.linspace(0, 1, len(spectrum.window) + 2)[1:-1] ** _SKEW
    spectrum.window = (np.sin(np.pi * x) ** 2 * spectrum.window.max()).astype(np.float32)
    return Decimator(spectrum, silence(2 * len(spectrum.window)), factor)


def new_tonality(sample_rate: float) -> Tonality:
    heard = new_decimator(sample_rate)
    hertz = np.maximum(np.arange(len(heard.spectrum.powers)), 0.5) * heard.spectrum.bin_hertz
    pitches = (69 + 12 * np.log2(hertz / 440)).astype(np.float32)
    pitches = pitches[pitches < _HIGHEST + 1]
    return Tonality(heard, pitches, silence(len(pitches)), silence(len(pitches)), silence(_NOTES))


@kernel
def decimate(heard: Decimator, samples: Float32s) -> None:
    ring, size, share = heard.ring, len(heard.ring) // 2, 1.0 / heard.factor
    waiting, rising, falling = heard.waiting, heard.rising, heard.falling
    for sample in samples:
        late = sample * (waiting * share)
        waiting, rising, falling = waiting + 1, rising + late, falling + (sample - late)
        if waiting == heard.factor:
            ring[heard.count] = ring[heard.count + size] = falling * share
            heard.count = heard.count + 1 if heard.count + 1 < size else 0
            waiting, rising, falling = 0, 0.0, rising
    heard.waiting, heard.rising, heard.falling = waiting, rising, falling


@kernel
def transform(heard: Decimator) -> None:
    spectrum = heard.spectrum
    clear(spectrum.frame)
    add_to_frame(spectrum, heard.ring[heard.count :], 1.0)
    forward(spectrum.fft, spectrum.frame, spectrum.powers, spectrum.spare)


@kernel
def describe_tones(tonality: Tonality, harmony: Float32s, melody: Float32s) -> None:
    transform(tonality.heard)
    _find_notes(tonality)
    clear(harmony)
    clear(melody)
    notes = tonality.notes
    for note in range(_LOWEST, _HIGHEST):
        low = min(max((_BASS_TOP - note) / _BASS_FADE, 0.0), 1.0)
        harmony[note % 12] += square_root(notes[note])
        harmony[12 + note % 12] += square_root(notes[note]) * low
        salience, weight = 0.0, 1.0
        for step in _HARMONICS:
            salience, weight = salience + weight * notes[note + step], 0.6 * weight
        melody[note % 12] += (salience * salience) ** 2 * (notes[note] > 0) * (1 - 0.8 * low)
    _centre(harmony[:12])
    _centre(harmony[12:24])
    _centre(melody[:12])
    tone = tonality.clarity / math.sqrt(tonality.clarity**2 + _FAINT_TONES**2)
    _normalise(harmony, tone)
    _normalise(melody, tone)


@kernel
def _find_notes(tonality: Tonality) -> None:
    """What the spectrum's peaks have above their surroundings, as shares of the whole."""
    roots, pitches, notes = tonality.roots, tonality.pitches, tonality.notes
    _take_roots(
        roots, tonality.magnitudes, tonality.heard.spectrum.powers, tonality.heard.spectrum.spare
    )
    clear(notes)
    whole, x, y, clarity = dot(roots, roots) + 1e-12, 0.0, 0.0, 0.0
    for i in range(2, len(roots) - 1):
        before, here, after = roots[i - 1], roots[i], roots[i + 1]
        if before < here >= after:
            excess = here - _PROMINENT * _mean(roots[max(i - _AROUND, 0) : i + _AROUND + 1])
            if excess > 0:
                offset = (after - before) / (2 * (2.0 * here - before - after))
                neighbour = pitches[i + 1] if offset > 0 else pitches[i - 1]
                pitch = pitches[i] + abs(offset) * (neighbour - pitches[i])
                weight, note = excess * excess / whole, round(pitch - tonality.tuning)
                notes[min(max(note, 0), _NOTES - 1)] += weight
                clarity += weight
                if pitch > _BASS_TOP and weight > 1e-3:
                    x += weight * math.cos(math.tau * pitch)
                    y += weight * math.sin(math.tau * pitch)
    tonality.clarity = clarity
    if x != 0:
        _tune(tonality, x, y)


@kernel
def _tune(tonality: Tonality, x: float, y: float) -> None:
    x = tonality.tuning_x = tonality.tuning_x * _TUNING_MEMORY + x
    y = tonality.tuning_y = tonality.tuning_y * _TUNING_MEMORY + y
    tuning = math.atan2(y, x + 0.2) / math.tau  # it takes some evidence to leave A 440
    nearest = tuning + round(tonality.tuning - tuning)
    tonality.tuning = nearest if abs(nearest) < _FARTHEST_TUNING else tuning


@inner_loop
def _take_roots(roots: Float32s, magnitudes: Float32s, x: Float32s, y: Float32s) -> None:
    """Smoothed in time, so that the peaks of noise sink."""
    for i in range(len(roots)):
        magnitude = square_root(x[i] * x[i] + y[i] * y[i]) + np.float32(1e-12)
        magnitudes[i] += _NEW * (magnitude - magnitudes[i])
        roots[i] = square_root(magnitudes[i])


@inner_loop
def _mean(values: Float32s) -> float:
    total = np.float32(0)
    for i in range(len(values)):
        total += values[i]
    return float(total) / len(values)


@kernel
def _centre(values: Float32s) -> None:
    mean = _mean(values)
    for i in range(len(values)):
        values[i] -= mean


@kernel
def _normalise(part: Float32s, tone: float) -> None:
    size = 1e-60
    for value in part:
        size += np.float64(value) ** 2
    for i in range(len(part) - 1):
        part[i] *= tone / math.sqrt(size)
    part[-1] = math.sqrt(1 - tone * tone)
