"""Memory for a capture's sources, used again once nothing reads it.

Each take makes a whole new source. Fresh pages for that cost more than all the copying, and now and
then the system is slow to find them.
"""

import weakref
from collections import deque

import numpy as np

from wormway_analysis.base.arrays import Float32s

_MOST_SPARE = 2  # one for the next take, and one for when a source is let go late


class ReusedMemory:
    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._spare: deque[Float32s] = deque(maxlen=_MOST_SPARE)  # any thread may add to it

    def empty(self, samples: int, *, most: int) -> Float32s:
        """(channels, samples), in room for `most`. Room costs nothing until it is written."""
        size, room = self._channels * samples, self._channels * max(samples, most)
        # The oldest, since one that lay idle while the capture grew would need many fresh pages.
        block = self._spare.popleft() if self._spare else None
        if block is None or not size <= len(block) <= 2 * room:
            block = np.empty(room, np.float32)
        # Every view of this keeps it alive. Those of a slice would keep only `block`.
        lent = np.frombuffer(block.data, np.float32, size)
        weakref.finalize(lent, self._spare.append, block)
        return lent.reshape(self._channels, samples)
