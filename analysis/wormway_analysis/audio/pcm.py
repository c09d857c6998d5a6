"""Samples of any type as float32."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.arrays import Float32s


def as_float32(samples: NDArray[Any]) -> Float32s:
    """A C-contiguous copy. The range of an integer type becomes -1 to 1."""
    with np.errstate(over="ignore"):  # what becomes inf is repaired later
        result = samples.astype(np.float32, order="C")
    if samples.dtype.kind in "iu":
        result *= 2.0 ** (1 - 8 * samples.itemsize)
    if samples.dtype.kind == "u":
        result -= 1
    return result
