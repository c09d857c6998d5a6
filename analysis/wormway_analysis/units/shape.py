"""The shape of a magnitude spectrum, in a few numbers."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.jit import compiled, inlined

ROLLOFF_SHARE = 0.85
FLUX_LAG = 2  # frames: half a window, so that an attack shows in the frames that follow it
LEAST_SUM = 1e-9  # of magnitudes; below it a frame is silent, and has no shape

SHAPES = ("centroid", "spread", "skewness", "kurtosis", "rolloff", "irregularity", "flux")


def spectral_shapes(magnitudes: Float32s, bin_width: float) -> dict[str, Float32s]:
    """Each of SHAPES, for the frames after the first FLUX_LAG."""
    table = np.zeros((len(SHAPES), len(magnitudes) - FLUX_LAG), np.float32)
    _measure(magnitudes, bin_width, table)
    return dict(zip(SHAPES, table, strict=True))


@compiled(fastmath=True, allocates=True)
def _measure(magnitudes: Float32s, bin_width: float, table: Float32s) -> None:
    bins = np.arange(magnitudes.shape[1]).astype(np.float32)
    for row in range(table.shape[1]):
        now, before = magnitudes[row + FLUX_LAG], magnitudes[row]
        total = moment = growth = np.float32(0)
        for i in range(len(now)):
            total += now[i]
            moment += now[i] * bins[i]
            growth += max(now[i] - before[i], np.float32(0))
        if total < LEAST_SUM:
            continue
        centroid = moment / total
        spread, skewness, kurtosis = _moments(now, bins, centroid, total)
        rolloff = _first_to_reach(now, ROLLOFF_SHARE * total)
        table[0, row], table[1, row] = centroid * bin_width, spread * bin_width
        table[2, row], table[3, row] = skewness, kurtosis
        table[4, row], table[5, row] = rolloff * bin_width, _irregularity(now)
        table[6, row] = growth / total


@inlined(fastmath=True)
def _moments(
    weights: Float32s, bins: Float32s, mean: np.float32, total: np.float32
) -> tuple[float, float, float]:
    """The standard deviation, the skewness and the excess kurtosis."""
    second = third = fourth = np.float32(0)
    for i in range(len(weights)):
        distance = bins[i] - mean
        term = weights[i] * distance * distance
        second += term
        third += term * distance
        fourth += term * distance * distance
    mass = float(total)
    variance = max(float(second) / mass, 1e-6)
    deviation = variance**0.5
    return deviation, float(third) / mass / deviation**3, float(fourth) / mass / variance**2 - 3


@inlined()
def _first_to_reach(magnitudes: Float32s, goal: np.float32) -> int:
    total = np.float32(0)
    for i in range(len(magnitudes)):
        total += magnitudes[i]
        if total >= goal:
            return i
    return len(magnitudes) - 1


@inlined(fastmath=True)
def _irregularity(magnitudes: Float32s) -> np.float32:
    """Jensen's: the squared steps from bin to bin, over the squared magnitudes."""
    lower, upper = magnitudes[:-1], magnitudes[1:]
    steps, squares = np.float32(0), magnitudes[0] ** 2
    for i in range(len(upper)):
        steps += (upper[i] - lower[i]) ** 2
        squares += upper[i] ** 2
    ratio: np.float32 = steps / squares
    return ratio
