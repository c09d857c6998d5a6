"""A bank of delay lines that is emptied at no cost: what is older than the emptying reads as 0."""

import numpy as np

from wormway.dsp.vectors import clear, copy
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s


class Delays(Struct):
    rings: Matrix[np.float32]  # whole quanta long, so that a write never wraps
    written: int = 0  # samples, since it was emptied


def new_delays(lines: int, longest_age: int) -> Delays:
    return Delays(silence(lines, (longest_age // QUANTUM + 1) * QUANTUM))


@kernel
def empty(delays: Delays) -> None:
    delays.written = 0


@kernel
def push(delays: Delays, audio: Float32s) -> None:
    """Add a quantum to every line."""
    at = delays.written % delays.rings.shape[1]
    for line in range(len(audio)):
        copy(delays.rings[line, at : at + QUANTUM], audio[line])
    delays.written += QUANTUM


@kernel
def recall(delays: Delays, line: int, age: int, out: Float32s) -> None:
    """Fill `out`, starting `age` samples before the end of the line. `age` is at least its size."""
    ring, first = delays.rings[line], delays.written - age
    missing = min(max(-first, 0), len(out))
    at = (first + missing) % len(ring)
    wrap = min(missing + len(ring) - at, len(out))
    clear(out[:missing])
    copy(out[missing:wrap], ring[at:])
    copy(out[wrap:], ring)
