"""Running the callback with no device, as fast as it goes."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from wormway.host.session import Session
from wormway.native.compiler import entry_point
from wormway.rt.callback import callback
from wormway_analysis.arrays import Float32s

DEFAULT_BLOCK = 2048  # also the most between two looks at the events, so that none is dropped
_PIECE = 1 << 15

Listener = Callable[[NDArray[np.void]], None]


def take_commands(session: Session) -> None:
    """Have the callback obey all that has been sent, by asking it for no samples."""
    has_more = True
    while has_more:
        has_more = session.gate.tend()
        entry_point(callback)(None, None, 0, None, 0, session.core)


def render_pieces(
    session: Session, samples: int, block: int | None = None, listener: Listener | None = None
) -> Iterator[Float32s]:
    """The next `samples` of output, in pieces of (samples, channels)."""
    block = min(block or DEFAULT_BLOCK, DEFAULT_BLOCK)
    size, run = _PIECE // block * block, entry_point(callback)
    for first in range(0, samples, size):
        take_commands(session)
        piece = np.empty((min(size, samples - first), session.channels), np.float32)
        origin, stride = piece.ctypes.data, piece.strides[0]
        for at in range(0, len(piece), block):
            count = min(block, len(piece) - at)
            run(None, origin + at * stride, count, None, 0, session.core)
            if listener and (at % DEFAULT_BLOCK < block or at + count == len(piece)):
                listener(session.gate.take_events())
        yield piece
