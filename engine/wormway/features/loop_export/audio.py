"""A render bent into a ring, and read from the place where its file begins."""

from collections.abc import Iterator

import numpy as np

from wormway.features.loop_export.join import Join
from wormway.features.loop_export.stretching import splices_for
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.resample import resampled_pieces
from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.arrays import Float32s

_RUN_UP = 4096  # samples, far more than the resampler's filter


class LoopAudio:
    """Its file begins at the render's sample `origin`, and has so many `samples`."""

    def __init__(
        self, spool: Spool, rate: int, join: Join, samples: int, origin: int, *, is_stretched: bool
    ) -> None:
        self._spool, self.samples, self._seam = spool, samples, join.sound()
        self._land, self._leave, half = join.land, join.leave, self._seam.shape[1] // 2
        owed = (samples - (join.leave - join.land)) * is_stretched
        self.splices = splices_for(spool.read, rate, join.land + half, join.leave - half, owed)
        self._span = self._in_lap(join.leave)
        self._first = self._in_lap(join.land + (origin - join.land) % (join.leave - join.land))

    def place_of(self, sample: float) -> float | None:
        """Where a sample of the render is in the file, if it is there."""
        if not self._land <= sample < self._leave:
            return None
        return (self._in_lap(round(sample)) - self._first) % self._span * self.samples / self._span

    def runs(self) -> list[tuple[int, int, int]]:
        """Of the render, twice round from the file's start: time, place, and the fade into each."""
        runs = [(0, self._land, self._seam.shape[1])]
        for each in self.splices:
            fade = each.sound.shape[1]
            runs.append((self._in_lap(each.land) - fade // 2, each.land - fade // 2, fade))
        scale = self.samples / self._span
        return [
            (round((time + lap - self._first) * scale), place, fade)
            for lap in (0, self._span)
            for time, place, fade in runs
        ]

    def pieces(self) -> Iterator[Float32s]:
        """As (samples, channels). The join comes after the limiter, so the peaks are checked."""
        highest = np.float32(max(1.0, *map(peak, self._lap())))
        return ((block / highest).T for block in self._lap())

    def _in_lap(self, sample: int) -> int:
        return sample - self._land + sum(each.added for each in self.splices if each.land <= sample)

    def _lap(self) -> Iterator[Float32s]:
        """A landing that was moved leaves a few milliseconds to be made up over the whole lap."""
        if self._span == self.samples:
            return _part(self._endless(), self._first, self.samples)
        first = (self._first - _RUN_UP) % self._span
        blocks = _part(self._endless(), first, self._span + 2 * _RUN_UP)
        blocks = resampled_pieces(blocks, self._spool.channels, self._span, self.samples)
        return _part(blocks, round(_RUN_UP * self.samples / self._span), self.samples)

    def _endless(self) -> Iterator[Float32s]:
        half = self._seam.shape[1] // 2
        yield self._seam[:, half:]
        while True:
            place = self._land + half
            for splice in self.splices:
                yield from self._spool.blocks(place, splice.leave)
                yield splice.sound
                place = splice.land
            yield from self._spool.blocks(place, self._leave - half)
            yield self._seam


def _part(blocks: Iterator[Float32s], first: int, count: int) -> Iterator[Float32s]:
    for block in blocks:
        part, first = block[:, first : first + count], max(first - block.shape[1], 0)
        if part.size:
            yield part
        if not (count := count - part.shape[1]):
            return
