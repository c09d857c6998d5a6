"""Functions as polynomials, good to about a millionth. Unlike calls of libm, they vectorise."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from wormway.native.compiler import inner_loop

Real = np.float32

_MANTISSA_BITS, _BIAS = 23, 127
_ONE, _TWO, _LOG_2 = np.float32(1), np.float32(2), np.float32(np.log(2))


def _fitted(
    function: Callable[[Any], Any], degree: int, low: float, high: float
) -> tuple[Real, ...]:
    fit = Chebyshev.interpolate(function, degree, [low, high]).convert(kind=Polynomial)
    return tuple(fit.coef.astype(np.float32))


_L = _fitted(np.log1p, 7, 0, 1)
_C = _fitted(lambda square: np.cos(np.pi * np.sqrt(square)), 4, 0, 0.25)
_S = _fitted(lambda square: np.pi * np.sinc(np.sqrt(square)), 4, 0, 0.25)


@inner_loop
def logarithm(positive: Real) -> Real:
    bits = np.float32(positive).view(np.int32)
    x = np.int32(bits & (1 << _MANTISSA_BITS) - 1 | _BIAS << _MANTISSA_BITS).view(np.float32) - _ONE
    low, high = (
        _L[0] + x * (_L[1] + x * (_L[2] + x * _L[3])),
        _L[4] + x * (_L[5] + x * (_L[6] + x * _L[7])),
    )
    return (
        np.float32(np.int32((bits >> _MANTISSA_BITS) - _BIAS)) * _LOG_2
        + low
        + (x * x) * (x * x) * high
    )


@inner_loop
def cosine_and_sine(turns: Real) -> tuple[Real, Real]:
    """By way of half the angle."""
    x = turns - np.rint(turns)
    square = x * x
    cosine = _C[0] + square * (_C[1] + square * (_C[2] + square * (_C[3] + square * _C[4])))
    sine = x * (_S[0] + square * (_S[1] + square * (_S[2] + square * (_S[3] + square * _S[4]))))
    return cosine * cosine - sine * sine, _TWO * sine * cosine
