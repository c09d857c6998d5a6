"""A real FFT that allocates nothing.

Every stage has the same geometry (Pease's), with real and imaginary parts apart, so each is one
loop that vectorises. A spectrum is two rows, real and imaginary, of `size // 2 + 1` bins.
"""

import numpy as np

from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

_HALF = np.float32(0.5)


class Fft(Struct):
    """Transforms `2 * points` real samples as `points` complex ones."""

    stage_cosines: FixedMatrix[np.float32]  # (stages, points / 2)
    stage_sines: FixedMatrix[np.float32]
    order: FixedVector[np.uint32]  # where the stages leave each bin; bin `points` is bin 0
    turns: FixedMatrix[np.float32]  # the cosines and sines that part even samples from odd
    work: Matrix[np.float32]  # two complex buffers, as four rows


def new_fft(size: int) -> Fft:
    """`size` is a power of two."""
    points = size // 2
    stages = np.arange(points.bit_length() - 1)[:, None]
    angles = -2 * np.pi / points * (np.arange(points // 2) >> stages << stages)
    bits = np.arange(points + 1) >> stages & 1
    turns = -np.pi / points * np.arange(points + 1)
    return Fft(
        np.cos(angles).astype(np.float32),
        np.sin(angles).astype(np.float32),
        (bits << stages[::-1]).sum(axis=0).astype(np.uint32),
        np.array([np.cos(turns), np.sin(turns)], np.float32),
        silence(4, points),
    )


@kernel
def forward(fft: Fft, samples: Float32s, real: Float32s, imaginary: Float32s) -> None:
    points, order, cosines, sines = fft.work.shape[1], fft.order, fft.turns[0], fft.turns[1]
    x, y = fft.work[0], fft.work[1]
    for i in range(points):
        x[i], y[i] = samples[2 * i], samples[2 * i + 1]
    x, y = _transform(fft)
    for k in range(points + 1):
        here, mirror = order[k], order[points - k]
        odd_x, odd_y = y[here] + y[mirror], x[mirror] - x[here]
        real[k] = _HALF * (x[here] + x[mirror] + odd_x * cosines[k] - odd_y * sines[k])
        imaginary[k] = _HALF * (y[here] - y[mirror] + odd_x * sines[k] + odd_y * cosines[k])


@kernel
def inverse(fft: Fft, real: Float32s, imaginary: Float32s, samples: Float32s) -> None:
    points, order, cosines, sines = fft.work.shape[1], fft.order, fft.turns[0], fft.turns[1]
    x, y = fft.work[0], fft.work[1]
    imaginary[0] = imaginary[points] = 0.0
    for k in range(points):  # conjugated, so that the forward stages serve
        gap_x, gap_y = real[k] - real[points - k], imaginary[k] + imaginary[points - k]
        x[k] = real[k] + real[points - k] - (gap_y * cosines[k] - gap_x * sines[k])
        y[k] = imaginary[points - k] - imaginary[k] - (gap_x * cosines[k] + gap_y * sines[k])
    x, y = _transform(fft)
    scale = np.float32(0.5 / points)
    for i in range(points):
        samples[2 * i], samples[2 * i + 1] = scale * x[order[i]], -scale * y[order[i]]


@kernel
def _transform(fft: Fft) -> tuple[Float32s, Float32s]:
    """From the first complex buffer, to whichever the last stage writes."""
    x, y, next_x, next_y = fft.work[0], fft.work[1], fft.work[2], fft.work[3]
    for stage in range(len(fft.stage_cosines)):
        _butterflies(x, y, fft.stage_cosines[stage], fft.stage_sines[stage], next_x, next_y)
        x, y, next_x, next_y = next_x, next_y, x, y
    return x, y


@inner_loop
def _butterflies(
    x: Float32s, y: Float32s, cosines: Float32s, sines: Float32s, out_x: Float32s, out_y: Float32s
) -> None:
    late_x, late_y = x[len(cosines) :], y[len(cosines) :]
    for i in range(len(cosines)):
        a_x, a_y, b_x, b_y, cosine, sine = x[i], y[i], late_x[i], late_y[i], cosines[i], sines[i]
        out_x[2 * i], out_x[2 * i + 1] = a_x + b_x, (a_x - b_x) * cosine - (a_y - b_y) * sine
        out_y[2 * i], out_y[2 * i + 1] = a_y + b_y, (a_x - b_x) * sine + (a_y - b_y) * cosine
