"""Stretches of the source's files, at other pitches."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import soxr

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.framing import Framing
from wormway_analysis.mosaic.tuning import correction, tuning
from wormway_analysis.pipeline.corpus import Corpus

_END_FADE_SECONDS = 0.003  # a file may begin or end in mid-wave


@dataclass(frozen=True)
class Passage:
    """Samples `start` to `end` of one file, played faster or slower as a sampler would."""

    file: Float32s
    file_rate: int
    start: int
    end: int
    semitones: float

    def part(self, start: int, end: int, semitones: int = 0) -> Self:
        """Those samples of the file that lie in this passage, shifted further."""
        start, end = max(start, self.start), min(end, self.end)
        return replace(self, start=start, end=end, semitones=self.semitones + semitones)

    def stride(self, framing: Framing) -> float:
        """How many of the file's samples pass in one hop."""
        return framing.hop_seconds * self._played_rate

    def frames(self, framing: Framing) -> int:
        return math.ceil((self.end - self.start) / self.stride(framing))

    def blocks(self, framing: Framing) -> Float32s:
        """One more than there are frames. The first frame is centred on `start`."""
        stride, frames = self.stride(framing), self.frames(framing)
        wanted = self.start - round(stride)
        first, last = max(wanted, 0), self.start + math.ceil(frames * stride)
        cut = self.file[:, first:last]
        cut = cut - cut.mean(axis=1, keepdims=True)
        fade = min(round(_END_FADE_SECONDS * self.file_rate), cut.shape[1])
        rise = np.linspace(0, 1, fade, endpoint=False, dtype=np.float32)
        if first == 0:
            cut[:, :fade] *= rise
        if last >= self.file.shape[1]:
            cut[:, -fade:] *= rise[::-1]
        cut = np.pad(cut, ((0, 0), (first - wanted, 0)))
        if self._played_rate != framing.sample_rate:
            cut = soxr.resample(cut.T, self._played_rate, framing.sample_rate).T
        return framing.blocks(cut, 0, frames + 1)

    @property
    def _played_rate(self) -> float:
        return self.file_rate * math.pow(2, self.semitones / 12)


def whole_files(source: Corpus, target_tuning: float | None) -> list[Passage]:
    """Each file, tuned to the target if both have a tuning."""
    edges = [*(file.start for file in source.files), source.audio.shape[1]]
    passages = []
    for start, end in itertools.pairwise(edges):
        audio = source.audio[:, start:end]
        own = None if target_tuning is None else tuning(audio, source.sample_rate)
        shift = correction(own, target_tuning)
        passages.append(Passage(audio, source.sample_rate, 0, end - start, shift))
    return passages
