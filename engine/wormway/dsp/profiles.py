"""A moment of sound on an axis of pitch, where to transpose is only to slide.

Each peak of the spectrum is put at its exact pitch with one fixed width. The spectrum itself would
not do: its low peaks are many semitones wide, and its high ones a few cents.
"""

import numpy as np

from wormway.dsp.spectra import Spectrum, add_to_frame, new_spectrum, take_powers
from wormway.dsp.vectors import clear, dot
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

BINS_PER_SEMITONE = 2
BINS = 8 * 12 * BINS_PER_SEMITONE
WINDOW_SECONDS = 0.064

_LOWEST = 45.0  # Hz
_FLOOR = 1e-8  # of the whole power, in every bin: a divergence can't bear zeros
_FAINT = 1e-20


class Profiler(Struct):
    spectrum: Spectrum
    pitches: FixedVector[np.float32]  # where each of the spectrum's bins is on the axis
    tilts: FixedVector[np.float32]  # by which their powers count
    roots: Vector[np.float32]  # of their powers
    powers: Vector[np.float32]  # on the axis, of all that has been added


def new_profiler(sample_rate: float) -> Profiler:
    spectrum = new_spectrum(WINDOW_SECONDS, sample_rate)
    hertz = np.maximum(np.arange(len(spectrum.powers)), 0.5) * spectrum.bin_hertz
    pitches = (12 * BINS_PER_SEMITONE * np.log2(hertz / _LOWEST)).astype(np.float32)
    return Profiler(
        spectrum, pitches, hertz.astype(np.float32), silence(len(pitches)), silence(BINS)
    )


@kernel
def mean_square(audio: Float32s, first: float, count: float) -> float:
    """Over all channels. Beside an edge, the stretch slides inwards."""
    begin, size = _inside(audio, first, count)
    total = 0.0
    for channel in range(len(audio)):
        samples = audio[channel, begin : begin + size]
        total += dot(samples, samples)
    return total / max(size * len(audio), 1)


@kernel
def add_moment(
    profiler: Profiler, audio: Float32s, polarity: Float32s, centre: float, semitones: float
) -> None:
    """Add the window about `centre`, as it would sound so far transposed."""
    spectrum, pitches, roots = profiler.spectrum, profiler.pitches, profiler.roots
    first, _ = _inside(audio, centre - len(spectrum.window) / 2, len(spectrum.window))
    for channel in range(len(audio)):
        add_to_frame(spectrum, audio[channel, first:], polarity[channel])
    take_powers(spectrum)
    _eighth_roots(roots, spectrum.powers)  # in which a Hann window's peak is nearly a parabola
    for i in range(1, len(roots) - 1):
        before, here, after = roots[i - 1], roots[i], roots[i + 1]
        if before < here >= after:
            offset = (after - before) / (2 * (2.0 * here - before - after))
            neighbour = pitches[i + 1] if offset > 0 else pitches[i - 1]
            pitch = pitches[i] + abs(offset) * (neighbour - pitches[i])
            power = spectrum.powers[i - 1] + spectrum.powers[i] + spectrum.powers[i + 1]
            _spread(
                profiler.powers, pitch + semitones * BINS_PER_SEMITONE, power * profiler.tilts[i]
            )


@kernel
def take_profile(profiler: Profiler, profile: Float32s, kept: float) -> None:
    """The magnitudes of all that was added, with a length of 1. The profiler is then empty.

    A share of the power that was in `profile` may be `kept`.
    """
    powers, whole = profiler.powers, _FAINT
    for i in range(BINS):
        whole += powers[i]
    for i in range(BINS):
        profile[i] = square_root(kept * profile[i] ** 2 + (1 - kept) * (powers[i] / whole + _FLOOR))
    clear(powers)


@kernel
def _inside(audio: Float32s, first: float, count: float) -> tuple[int, int]:
    size = min(int(count), audio.shape[1])
    return min(max(int(first), 0), audio.shape[1] - size), size


@kernel
def _spread(powers: Float32s, pitch: float, power: float) -> None:
    """By a cubic B-spline, whose centre of gravity is exact."""
    if 1 <= pitch < BINS - 2:
        low, up = int(pitch), pitch - int(pitch)
        down = 1 - up
        powers[low - 1] += power * down * down * down
        powers[low] += power * (4 + up * up * (3 * up - 6))
        powers[low + 1] += power * (4 + down * down * (3 * down - 6))
        powers[low + 2] += power * up * up * up


@inner_loop
def _eighth_roots(roots: Float32s, powers: Float32s) -> None:
    for i in range(len(roots)):
        roots[i] = square_root(square_root(square_root(powers[i])))
