"""A real FFT that allocates nothing.

Its stages are Stockham's, which leave the bins in order, with real and imaginary parts apart. A
spectrum is two rows, real and imaginary, of `size // 2 + 1` bins.
"""

import numpy as np

from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedMatrix, Matrix
from wormway.native.lanes import (
    LANES,
    Lanes,
    backwards,
    each,
    load,
    store,
    unzip,
    zip_fours,
    zip_ones,
    zip_twos,
)
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

_NARROW_STAGES = 3  # whose runs are shorter than a vector
_APART = 144  # samples more in a row, so that rows don't compete for the same places in the cache


class Fft(Struct):
    """Transforms `2 * points` real samples as `points` complex ones."""

    points: int
    cosines: FixedMatrix[np.float32]  # (narrow stages, points / 2)
    sines: FixedMatrix[np.float32]
    turns: FixedMatrix[np.float32]  # the cosines and sines that part even samples from odd
    work: Matrix[np.float32]  # two complex buffers, as four rows


def new_fft(size: int) -> Fft:
    """`size` is a power of two, from 32."""
    points, stages = size // 2, np.arange(_NARROW_STAGES)[:, None]
    angles = -2 * np.pi / points * (np.arange(points // 2) >> stages << stages)
    turns = -np.pi / points * np.arange(points)
    tables = np.cos(angles), np.sin(angles), np.array([np.cos(turns), np.sin(turns)])
    cosines, sines, both = (np.add(table, 0, out=silence(*table.shape)) for table in tables)
    return Fft(points, cosines, sines, both, silence(4, points + _APART))


@inner_loop
def forward(fft: Fft, samples: Float32s, real: Float32s, imaginary: Float32s) -> None:
    points, x, y, cosines, sines = fft.points, fft.work[0], fft.work[1], fft.turns[0], fft.turns[1]
    for i in range(0, points, LANES):
        evens, odds = unzip(load(samples, 2 * i), load(samples, 2 * i + LANES))
        store(x, i, evens)
        store(y, i, odds)
    row = _transform(fft)
    x, y = fft.work[row], fft.work[row + 1]
    x[points], y[points] = x[0], y[0]
    for k in range(0, points, LANES):
        a_x, a_y, cosine, sine = load(x, k), load(y, k), load(cosines, k), load(sines, k)
        b_x, b_y = _mirrored(x, points - k), _mirrored(y, points - k)
        store(real, k, 0.5 * (a_x + b_x + (a_y + b_y) * cosine - (b_x - a_x) * sine))
        store(imaginary, k, 0.5 * (a_y - b_y + (a_y + b_y) * sine + (b_x - a_x) * cosine))
    real[points], imaginary[points] = x[0] - y[0], 0.0


@inner_loop
def inverse(fft: Fft, real: Float32s, imaginary: Float32s, samples: Float32s) -> None:
    points, x, y, cosines, sines = fft.points, fft.work[0], fft.work[1], fft.turns[0], fft.turns[1]
    imaginary[0] = imaginary[points] = 0.0
    for k in range(0, points, LANES):  # conjugated, so that the forward stages serve
        a_x, a_y, cosine, sine = load(real, k), load(imaginary, k), load(cosines, k), load(sines, k)
        b_x, b_y = _mirrored(real, points - k), _mirrored(imaginary, points - k)
        store(x, k, a_x + b_x - ((a_y + b_y) * cosine - (a_x - b_x) * sine))
        store(y, k, b_y - a_y - ((a_x - b_x) * cosine + (a_y + b_y) * sine))
    row, scale = _transform(fft), 0.5 / points
    x, y = fft.work[row], fft.work[row + 1]
    for i in range(0, points, LANES):
        _store_both(samples, 2 * i, LANES, zip_ones(scale * load(x, i), -scale * load(y, i)))


@inner_loop
def _transform(fft: Fft) -> int:
    """From the first complex buffer. Returns the first row of the one that has the result."""
    half, row, run, stage = fft.points // 2, 0, 1, 0
    while run <= half:  # it doubles, so this is bounded
        x, y, to_x, to_y = fft.work[row], fft.work[row + 1], fft.work[2 - row], fft.work[3 - row]
        table = stage if run < LANES else 0
        cosines, sines = fft.cosines[table], fft.sines[table]
        for i in range(0, half, LANES):
            a_x, a_y, b_x, b_y = load(x, i), load(y, i), load(x, half + i), load(y, half + i)
            if run < LANES:
                cosine, sine, at, gap = load(cosines, i), load(sines, i), 2 * i, LANES
            else:
                first = np.uint64(i & -run)
                cosine, sine, at, gap = (
                    each(cosines[first]),
                    each(sines[first]),
                    i + (i & -run),
                    run,
                )
            turned_x = (a_x - b_x) * cosine - (a_y - b_y) * sine
            turned_y = (a_x - b_x) * sine + (a_y - b_y) * cosine
            _store_both(to_x, at, gap, _zipped(a_x + b_x, turned_x, run))
            _store_both(to_y, at, gap, _zipped(a_y + b_y, turned_y, run))
        row, run, stage = 2 - row, 2 * run, stage + 1
    return row


@kernel
def _zipped(a: Lanes, b: Lanes, run: int) -> tuple[Lanes, Lanes]:
    if run >= LANES:
        return a, b
    return zip_ones(a, b) if run == 1 else zip_twos(a, b) if run == 2 else zip_fours(a, b)


@kernel
def _store_both(row: Float32s, first: int, gap: int, both: tuple[Lanes, Lanes]) -> None:
    store(row, first, both[0])
    store(row, first + gap, both[1])


@kernel
def _mirrored(row: Float32s, last: int) -> Lanes:
    return backwards(load(row, last - LANES + 1))
