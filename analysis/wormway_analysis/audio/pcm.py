"""Samples of any type as floats."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wormway_analysis.base.arrays import Float32s


def as_float32(samples: NDArray[Any]) -> Float32s:
    return as_floats(samples, np.float32)


def as_floats(samples: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """A C-contiguous copy. The range of an integer type becomes -1 to 1."""
    with np.errstate(over="ignore"):  # what becomes inf is repaired later
        result = samples.astype(dtype, order="C")
    if samples.dtype.kind in "iu":
        result *= 2.0 ** (1 - 8 * samples.itemsize)
    if samples.dtype.kind == "u":
        result -= 1
    return result
