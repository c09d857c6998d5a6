"""The pitch of a feed, by McLeod and Wyvill, "A smarter way to find pitch".

A reading takes two calls, each of one FFT, so that they can fall in different quanta.
"""

import math

import numpy as np

from wormway.dsp.ear import Ear, hear, new_ear
from wormway.dsp.fft import Fft, forward, inverse, new_fft
from wormway.dsp.spectra import square
from wormway.dsp.vectors import clear, dot
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

NO_PITCH = 0.0

_LOWEST, _HIGHEST = 46.0, 2300.0  # Hz
_WINDOW_SECONDS = 0.045  # two periods of the lowest
_CUTOFF = 1500.0  # Hz. High partials make peaks too narrow to find between two samples.
_CLEAR = 0.7  # a likeness below this is not a pitch
_NEARLY = 0.9  # the first peak that is so near to the highest is the period
_SILENT = 1e-9  # a mean square


class PitchTracker(Struct):
    ear: Ear  # hears the feed through two low-pass poles
    fft: Fft
    quantum: Vector[np.float32]
    frame: Vector[np.float32]  # the window, then zeros
    real: Vector[np.float32]
    imaginary: Vector[np.float32]
    likeness: Vector[np.float32]  # of the window to itself at each lag, up to 1
    sample_rate: float
    window: int
    longest: int  # lag
    pull: float  # of each pole
    first_pole: float = 0.0
    second_pole: float = 0.0


def new_pitch_tracker(sample_rate: float) -> PitchTracker:
    window, longest = round(_WINDOW_SECONDS * sample_rate), math.ceil(sample_rate / _LOWEST) + 1
    size = 1 << (window + longest).bit_length()
    return PitchTracker(
        new_ear(window),
        new_fft(size),
        quantum=silence(QUANTUM),
        frame=silence(size),
        real=silence(size // 2 + 1),
        imaginary=silence(size // 2 + 1),
        likeness=silence(size),
        sample_rate=sample_rate,
        window=window,
        longest=longest,
        pull=1 - math.exp(-math.tau * _CUTOFF / sample_rate),
    )


@kernel
def track(tracker: PitchTracker, samples: Float32s) -> None:
    """Take in one quantum, which must be finite."""
    first, second = tracker.first_pole, tracker.second_pole
    for i in range(QUANTUM):
        first += tracker.pull * (samples[i] - first)
        second += tracker.pull * (first - second)
        tracker.quantum[i] = second
    if abs(first) + abs(second) < _SILENT:  # before they turn denormal
        first = second = 0.0
    tracker.first_pole, tracker.second_pole = first, second
    hear(tracker.ear, tracker.quantum)


@kernel
def begin_reading(tracker: PitchTracker) -> None:
    ear, mean = tracker.ear, 0.0
    samples = ear.history[0, ear.end - tracker.window : ear.end]
    for i in range(len(samples)):
        mean += samples[i]
    mean /= len(samples)
    for i in range(len(samples)):
        tracker.frame[i] = samples[i] - mean
    forward(tracker.fft, tracker.frame, tracker.real, tracker.imaginary)
    square(tracker.real, tracker.imaginary)
    clear(tracker.imaginary)


@kernel
def finish_reading(tracker: PitchTracker) -> float:
    """A MIDI note with a fraction, or NO_PITCH."""
    frame, likeness = tracker.frame[: tracker.window], tracker.likeness[: tracker.longest + 1]
    energy = 2 * dot(frame, frame)
    if energy < _SILENT * len(frame):
        return NO_PITCH
    inverse(tracker.fft, tracker.real, tracker.imaginary, tracker.likeness)
    least = 1e-3 * energy  # below it, rounding would decide
    for lag in range(len(likeness)):
        likeness[lag] *= 2 / max(energy, least)
        energy -= frame[lag] * frame[lag] + frame[-1 - lag] * frame[-1 - lag]
    highest = _first_peak(likeness, math.inf)[1]
    if highest < _CLEAR:
        return NO_PITCH
    hertz = tracker.sample_rate / _first_peak(likeness, _NEARLY * highest)[0]
    return 69 + 12 * math.log2(hertz / 440) if hertz < _HIGHEST else NO_PITCH


@kernel
def _first_peak(likeness: Float32s, enough: float) -> tuple[float, float]:
    """The lag and height of the first lobe's top that is high `enough`, or else of the highest."""
    best_lag, best, has_fallen = 1.0, 0.0, False
    for lag in range(1, len(likeness) - 1):
        before, here, after = likeness[lag - 1], likeness[lag], likeness[lag + 1]
        if here < 0:
            has_fallen = True
            if best >= enough:
                break
        elif has_fallen and before < here >= after:
            offset = (after - before) / (2 * (2.0 * here - before - after))
            height = here + (after - before) * offset / 4
            if height > best:
                best_lag, best = lag + offset, height
    return best_lag, best
