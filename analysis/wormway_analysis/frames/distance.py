"""Jensen-Shannon distances between frames (section 3.2 of the paper), and what seams cost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK, Links

FrameIndices = NDArray[np.integer[Any]]

CHUNK_PAIRS = 1 << 16
CHUNK_POINTS = 256

# One float64 in an expression would halve the width of its vectors.
ONE, TWO, LN_2, TINY = np.float32(1), np.float32(2), np.float32(np.log(2)), np.float32(1e-30)
F_SERIES = tuple(np.float32(1 / (n * (2 * n - 1))) for n in range(1, 6))  # f(r) / r², in r²
F_SERIES_LIMIT = np.float32(0.25)
LOG_SERIES = tuple(np.float32(2 / (2 * n - 1)) for n in range(1, 6))  # 2 artanh(z) / z, in z²
MANTISSA_BITS = 23
ROOT_HALF_BITS = np.float32(np.sqrt(0.5)).view(np.int32)


def pair_distances(spectra: Float32s, rows: FrameIndices, columns: FrameIndices) -> Float32s:
    """The distance of each frame in `rows` from its partner in `columns`. The two broadcast."""
    rows, columns = np.broadcast_arrays(rows, columns)
    firsts, seconds = rows.astype(np.int32).ravel(), columns.astype(np.int32).ravel()
    for frames in (firsts, seconds):
        if len(frames) and not 0 <= frames.min() <= frames.max() < len(spectra):
            raise IndexError(f"frames must be from 0 to {len(spectra) - 1}")
    distances = np.empty(len(firsts), np.float32)
    on_all_cores(
        lambda chunk: _measure(spectra, firsts[chunk], seconds[chunk], distances[chunk]),
        chunks(len(distances), CHUNK_PAIRS),
    )
    return distances.reshape(rows.shape)


def distance_matrix(spectra: Float32s) -> Float32s:
    """Every frame against every other. It is quadratic: for short sources and plots only."""
    rows, columns = np.triu_indices(len(spectra), 1)
    upper = np.zeros((len(spectra), len(spectra)), np.float32)
    upper[rows, columns] = pair_distances(spectra, rows, columns)
    return upper + upper.T


def seam_costs(
    spectra: Float32s, levels: Float32s, rows: FrameIndices, columns: FrameIndices
) -> Float32s:
    """The cost, 0 to 1, of joining each pair of frames: their distance and their step in level."""
    steps = (levels[rows] - levels[columns]) / LEVEL_SPAN_DB
    costs: Float32s = np.minimum(np.hypot(pair_distances(spectra, rows, columns), steps), 1)
    return costs


def links_from_candidates(spectra: Float32s, candidates: FrameIndices, keep: int) -> Links:
    """Link each frame to the nearest `keep` in its row of `candidates`, of shape (frames, any).

    NO_LINK may stand anywhere in a row, and a repeated candidate counts once.
    """
    links = no_links(len(spectra), keep)
    for chunk in chunks(len(spectra), 16 * CHUNK_PAIRS // max(1, candidates.shape[1])):
        targets = np.sort(candidates[chunk], axis=1)
        targets[:, 1:][targets[:, 1:] == targets[:, :-1]] = NO_LINK
        real = targets != NO_LINK
        distances = np.full(targets.shape, np.inf, np.float32)
        distances[real] = pair_distances(spectra, chunk.start + real.nonzero()[0], targets[real])
        order = np.argsort(distances, axis=1, kind="stable")[:, :keep]
        links.targets[chunk, : order.shape[1]] = np.take_along_axis(targets, order, axis=1)
        links.distances[chunk, : order.shape[1]] = np.take_along_axis(distances, order, axis=1)
    return links


def nearest_centres(
    points: NDArray[Any], centres: NDArray[Any], half_squares: Float64s | None = None
) -> Int32s:
    """The nearest centre to each row. Unless they are unit vectors, give each one's |c|² / 2."""
    nearest = np.empty(len(points), np.int32)

    def assign(chunk: slice) -> None:
        closeness = points[chunk] @ centres.T
        if half_squares is not None:
            closeness -= half_squares
        nearest[chunk] = np.argmax(closeness, axis=1)

    on_all_cores(assign, chunks(len(points), CHUNK_POINTS))
    return nearest


def no_links(frames: int, width: int) -> Links:
    """Empty rows, to be filled."""
    shape = (frames, width)
    return Links(np.full(shape, NO_LINK, np.int32), np.full(shape, np.inf, np.float32))


@compiled()
def _measure(spectra: Float32s, firsts: Int32s, seconds: Int32s, distances: Float32s) -> None:
    for pair in range(len(distances)):
        distances[pair] = np.sqrt(divergence(spectra, firsts[pair], seconds[pair]))


@inlined(fastmath=True)
def divergence(spectra: Float32s, first: int, second: int) -> float:
    """Jensen-Shannon, in bits from 0 to 1, good to six digits. The distance is its square root.

    A band with values p and q adds (p + q) f(r) / 4 nats, where r = (p − q) / (p + q) and
    f(r) = (1 + r) ln(1 + r) + (1 − r) ln(1 − r). This vectorises. No term is negative, so the sum
    keeps its precision near zero, where the usual difference of entropies loses all of it.
    """
    total = np.float32(0)
    for band in range(spectra.shape[1]):
        p, q = spectra[first, band], spectra[second, band]
        scale = ONE / (p + q + TINY)
        r = (p - q) * scale
        rise, fall = TWO * p * scale, TWO * q * scale
        direct = rise * _log(rise) + fall * _log(fall)
        series = r * r * _polynomial(F_SERIES, r * r)
        total += (p + q) * (series if abs(r) < F_SERIES_LIMIT else direct)
    return min(float(total) / (4 * float(LN_2)), 1.0)


@inlined(fastmath=True)
def _log(x: np.float32) -> np.float32:
    """The natural logarithm, finite at 0. A call to libm's would keep the loop scalar."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(bits - ROOT_HALF_BITS) >> MANTISSA_BITS
    mantissa = np.int32(bits - (exponent << MANTISSA_BITS)).view(np.float32)
    z = (mantissa - ONE) / (mantissa + ONE)
    return np.float32(np.int32(exponent)) * LN_2 + z * _polynomial(LOG_SERIES, z * z)


@inlined(fastmath=True)
def _polynomial(terms: tuple[np.float32, ...], x: np.float32) -> np.float32:
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])))
