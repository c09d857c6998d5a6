"""From a gain for each band to the filter that has those gains with the least delay.

It goes by way of the cepstrum, in three steps of one FFT each, which a caller can spread out.
"""

import math

import numpy as np

from wormway.dsp.fft import Fft, forward, inverse, new_fft
from wormway.dsp.vectors import clear
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s, Float64s


class Design(Struct):
    fft: Fft
    frame: Vector[np.float32]
    real: Vector[np.float32]
    imaginary: Vector[np.float32]
    taper: FixedVector[np.float32]


def new_design(size: int) -> Design:
    """For `size // 2 + 1` bands, and `size // 2` taps."""
    taps = size // 2
    taper = np.sin(np.pi / 2 * np.minimum(np.linspace(2, 0, taps), 1)) ** 2
    real, imaginary = silence(taps + 1), silence(taps + 1)
    return Design(new_fft(size), silence(size), real, imaginary, taper.astype(np.float32))


@kernel
def find_cepstrum(design: Design, cuts: Float64s) -> None:
    """`cuts` are in nepers."""
    for band in range(len(cuts)):
        design.real[band], design.imaginary[band] = -cuts[band], 0.0
    inverse(design.fft, design.real, design.imaginary, design.frame)


@kernel
def find_phases(design: Design) -> None:
    """Folding the cepstrum's past onto its future keeps the gains, and makes the filter causal."""
    cepstrum, middle = design.frame, len(design.frame) // 2
    for i in range(1, middle):
        cepstrum[i] *= 2.0
    clear(cepstrum[middle + 1 :])
    forward(design.fft, cepstrum, design.real, design.imaginary)


@kernel
def find_taps(design: Design, taps: Float32s) -> None:
    """They come last first, so that filtering is a dot product with the latest samples."""
    real, imaginary = design.real, design.imaginary
    for band in range(len(real)):
        gain, phase = math.exp(real[band]), imaginary[band]
        real[band], imaginary[band] = gain * math.cos(phase), gain * math.sin(phase)
    inverse(design.fft, real, imaginary, design.frame)
    for i in range(len(taps)):
        taps[len(taps) - 1 - i] = design.frame[i] * design.taper[i]
