"""Audio buffered on disk, for work that needs two passes over it."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from wormway_analysis.base.arrays import Float32s

_BLOCK = 1 << 15


class Spool:
    """Blocks are (channels, n)."""

    def __init__(self, file: IO[bytes], channels: int) -> None:
        self._file, self.channels, self.samples = file, channels, 0

    def append(self, block: Float32s) -> None:
        self._go_to(self.samples)
        self._file.write(np.ascontiguousarray(block.T, np.float32).data)
        self.samples += block.shape[1]

    def read(self, start: int, stop: int) -> Float32s:
        self._go_to(start)
        content = self._file.read(4 * self.channels * (stop - start))
        return np.frombuffer(content, np.float32).reshape(stop - start, self.channels).T

    def blocks(self, start: int, stop: int) -> Iterator[Float32s]:
        for first in range(start, stop, _BLOCK):
            yield self.read(first, min(first + _BLOCK, stop))

    def _go_to(self, sample: int) -> None:
        self._file.seek(4 * self.channels * sample)


@contextlib.contextmanager
def spooling(channels: int, folder: Path | None) -> Iterator[Spool]:
    """Its file has no name, so it goes with the process however that ends."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(file, channels)
