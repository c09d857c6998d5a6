"""Working memory for kernels."""

import math

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s

_CACHE_LINE = 64


def silence(*shape: int) -> Float32s:
    """Zeros that begin on a cache line, so that no vector straddles two.

    Unlike those of `np.zeros` they have been written, so the callback never faults a page in.
    """
    size = 4 * math.prod(shape)
    memory = np.full(size + _CACHE_LINE, 0, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(np.float32).reshape(shape)


def blank_records(count: int, dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """Zeros that have been written, like those of `silence`."""
    cells = np.empty(count, dtype)
    cells.fill(0)
    return cells
