"""The power spectrum of a windowed stretch."""

import numpy as np

from wormway.dsp.fft import Fft, forward, new_fft
from wormway.dsp.vectors import clear
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s


class Spectrum(Struct):
    fft: Fft
    window: FixedVector[np.float32]  # scaled so that the powers sum to the mean square
    frame: Vector[np.float32]
    powers: Vector[np.float32]
    spare: Vector[np.float32]
    bin_hertz: float


def new_spectrum(seconds: float, sample_rate: float) -> Spectrum:
    """With a Hann window of that length."""
    window = np.hanning(round(seconds * sample_rate) + 2)[1:-1]
    size = 1 << (len(window) - 1).bit_length()
    window *= np.sqrt(2 / size / np.sum(window**2))
    powers, spare = silence(size // 2 + 1), silence(size // 2 + 1)
    return Spectrum(
        new_fft(size), window.astype(np.float32), silence(size), powers, spare, sample_rate / size
    )


@kernel
def add_to_frame(spectrum: Spectrum, samples: Float32s, gain: float) -> None:
    """As much of `samples` as the window takes, from their start."""
    count = min(len(samples), len(spectrum.window))
    _add_windowed(spectrum.frame[:count], samples, spectrum.window, gain)


@kernel
def take_powers(spectrum: Spectrum) -> None:
    """Of all that was added to the frame, which is then empty again."""
    forward(spectrum.fft, spectrum.frame, spectrum.powers, spectrum.spare)
    square(spectrum.powers, spectrum.spare)
    clear(spectrum.frame)


@inner_loop
def square(real: Float32s, imaginary: Float32s) -> None:
    """Leave each bin's power in `real`."""
    for i in range(len(real)):
        real[i] = real[i] * real[i] + imaginary[i] * imaginary[i]


@inner_loop
def _add_windowed(frame: Float32s, samples: Float32s, window: Float32s, gain: float) -> None:
    for i in range(len(frame)):
        frame[i] += samples[i] * window[i] * np.float32(gain)
