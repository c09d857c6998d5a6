"""The latest stretch of a feed, always in one piece."""

import numpy as np

from wormway.dsp.vectors import ZERO, copy
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_FAINTEST, _LOUDEST = 1e-9, 1e4  # the rest, and NaN, count as 0: their squares would do harm


class Ear(Struct):
    history: Matrix[np.float32]  # one row: a ring, written twice over so that no stretch wraps
    end: int  # of the latest sample, in the second half


def new_ear(samples: int) -> Ear:
    size = -(-samples // QUANTUM) * QUANTUM
    return Ear(silence(1, 2 * size), 2 * size)


@kernel
def hear(ear: Ear, samples: Float32s) -> None:
    """Take in one quantum."""
    history = ear.history[0]
    size = len(history) // 2
    first = ear.end % size
    for i in range(QUANTUM):
        sample = samples[i] if _FAINTEST < abs(samples[i]) < _LOUDEST else ZERO
        history[first + i] = history[size + first + i] = sample
    ear.end = size + first + QUANTUM


@kernel
def copy_ear(ear: Ear, other: Ear) -> None:
    copy(ear.history[0], other.history[0])
    ear.end = other.end
