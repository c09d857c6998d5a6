"""The Jensen-Shannon divergence of two spectra, in a form that vectorises and doesn't cancel.

A band with values p and q adds (p + q) f(r) / 4 nats, where r = (p − q) / (p + q) and
f(r) = (1 + r) ln(1 + r) + (1 − r) ln(1 − r). No term is negative, so the sum keeps its precision
near zero, where the usual difference of entropies loses all of it.
"""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.jit import inlined

# One float64 in an expression would halve the width of its vectors.
ONE, TWO, LN_2, TINY = np.float32(1), np.float32(2), np.float32(np.log(2)), np.float32(1e-30)
F_SERIES = tuple(np.float32(1 / (n * (2 * n - 1))) for n in range(1, 6))  # f(r) / r², in r²
F_SERIES_LIMIT = np.float32(0.25)
LOG_SERIES = tuple(np.float32(2 / (2 * n - 1)) for n in range(1, 6))  # 2 artanh(z) / z, in z²
MANTISSA_BITS = 23
ROOT_HALF_BITS = np.float32(np.sqrt(0.5)).view(np.int32)


@inlined(fastmath=True)
def divergence(spectra: Float32s, first: int, second: int) -> float:
    """Of two frames, in bits from 0 to 1, good to six digits. The distance is its square root."""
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
