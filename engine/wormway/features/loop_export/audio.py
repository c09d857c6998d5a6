"""A render bent into a ring, and read from the place where its file begins."""

from collections.abc import Iterator

import numpy as np

from wormway.features.loop_export.join import Join
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.resample import resampled_pieces
from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.arrays import Float32s

_RUN_UP = 4096  # samples, far more than the resampler's filter


class LoopAudio:
    """Its file begins a whole number of loops into the render, so all keeps its time in it."""

    def __init__(self, spool: Spool, join: Join, samples: int) -> None:
        self._spool, self._samples, self._seam = spool, samples, join.sound()
        self._land, self._span = join.land, join.leave - join.land
        self._origin = -(-join.land // samples) * samples

    def place_of(self, sample: float) -> float | None:
        """Where a sample of the render is in the file, if it is there."""
        if not self._land <= sample < self._land + self._span:
            return None
        return (sample - self._origin) % self._span * self._samples / self._span

    def pieces(self) -> Iterator[Float32s]:
        """As (samples, channels). The join comes after the limiter, so the peaks are checked."""
        highest = np.float32(max(1.0, *map(peak, self._lap())))
        return ((block / highest).T for block in self._lap())

    def _lap(self) -> Iterator[Float32s]:
        """A landing that was moved leaves a few milliseconds to be made up over the whole lap."""
        if self._span == self._samples:
            return _part(self._endless(), (self._origin - self._land) % self._span, self._samples)
        blocks = _part(
            self._endless(),
            (self._origin - self._land - _RUN_UP) % self._span,
            self._span + 2 * _RUN_UP,
        )
        blocks = resampled_pieces(blocks, self._spool.channels, self._span, self._samples)
        return _part(blocks, round(_RUN_UP * self._samples / self._span), self._samples)

    def _endless(self) -> Iterator[Float32s]:
        half = self._seam.shape[1] // 2
        yield self._seam[:, half:]
        while True:
            yield from self._spool.blocks(self._land + half, self._land + self._span - half)
            yield self._seam


def _part(blocks: Iterator[Float32s], first: int, count: int) -> Iterator[Float32s]:
    for block in blocks:
        part, first = block[:, first : first + count], max(first - block.shape[1], 0)
        if part.size:
            yield part
        if not (count := count - part.shape[1]):
            return
