"""Stretches of the source's files, tuned to the target and shifted to other pitches."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import soxr

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.framing import Framing, sampled_spectra
from wormway_analysis.pipeline.corpus import Corpus

_END_FADE_SECONDS = 0.003  # a file may begin or end in mid-wave

_LOWEST_HZ, _HIGHEST_HZ = 80, 2500
_MIN_AGREEMENT = 0.4  # among the partials: 1 for a sine, near 0 for noise or speech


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
        shift = 0.0
        if target_tuning is not None and (own := tuning(audio, source.sample_rate)) is not None:
            shift = (target_tuning - own + 0.5) % 1 - 0.5  # the least that does it
        passages.append(Passage(audio, source.sample_rate, 0, end - start, shift))
    return passages


def tuning(audio: Float32s, sample_rate: int) -> float | None:
    """Semitones above the grid of A = 440 Hz, -0.5 to 0.5. None for a sound that keeps to none."""
    magnitudes, bins_hz = sampled_spectra(audio, sample_rate)
    levels = np.log(magnitudes + 1e-12)

    below, level, above = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    is_peak = (level > below) & (level > above)
    below, level, above = below[is_peak], level[is_peak], above[is_peak]
    bins = np.nonzero(is_peak)[1] + 1 + (above - below) / (2 * (level - below + (level - above)))
    hz = bins * bins_hz[1]
    powers = np.exp(2 * level) * ((hz > _LOWEST_HZ) & (hz < _HIGHEST_HZ))
    pull = np.sum(powers * np.exp(2j * np.pi * 12 * np.log2(hz / 440)))
    return (
        float(np.angle(pull) / (2 * np.pi)) if abs(pull) > _MIN_AGREEMENT * powers.sum() else None
    )
