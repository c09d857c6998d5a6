"""The short-time Fourier transform of a mosaic: the paper's 93 ms, half overlapped, at any rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.mosaic.recipe import PAPER_RATE

Spectra = NDArray[np.complex64]
"""(channels, frames, bins)"""

STEPS_IN_HOP = 8  # at which the loudness is followed

_PAPER_HOP = 1024
_OFFSET_BINS = 2  # that a constant reaches through a Hann window
_SAMPLES_AT_ONCE = 1 << 20
_SAMPLED_FRAMES = 200


@dataclass(frozen=True)
class Framing:
    """Audio is cut into blocks, (channels, blocks, hop), and each frame spans two of them."""

    sample_rate: int
    hop: int
    matched_bins: int

    @classmethod
    def at(cls, sample_rate: int, *recorded_rates: int) -> Self:
        """Spectra are matched in detail only as high as the paper's, and every recording, reach."""
        step = round(_PAPER_HOP / STEPS_IN_HOP * sample_rate / PAPER_RATE)
        hop = STEPS_IN_HOP * fft.next_fast_len(step, real=True)
        return cls(
            sample_rate, hop, hop * min(PAPER_RATE, sample_rate, *recorded_rates) // sample_rate + 1
        )

    @property
    def bands(self) -> int:
        """The matched bins, and one more for the rest if there are any."""
        return min(self.matched_bins, self.hop) + 1

    @property
    def hop_seconds(self) -> float:
        return self.hop / self.sample_rate

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / (2 * self.hop)

    @property
    def hz(self) -> Float64s:
        """The frequency of each band."""
        return np.arange(self.bands, dtype=np.float64) * self.bin_hz

    def blocks(self, audio: Float32s, first: int, count: int) -> Float32s:
        """A copy of `count` blocks from the sample `first`, with silence beyond the audio."""
        cut = np.zeros((len(audio), count * self.hop), np.float32)
        inside = audio[:, max(first, 0) : max(first + cut.shape[1], 0)]
        cut[:, max(-first, 0) :][:, : inside.shape[1]] = inside
        return cut.reshape(len(audio), count, self.hop)

    def spectra(self, first_halves: Float32s, second_halves: Float32s) -> Spectra:
        frames = np.concatenate((first_halves, second_halves), axis=2)
        frames *= self._window
        spectra: Spectra = fft.rfft(frames, overwrite_x=True)
        spectra[..., :_OFFSET_BINS] = 0
        return spectra

    def overlap_add(self, spectra: Spectra) -> Float32s:
        """The blocks whose spectra are nearest to these. The first and the last are faded."""
        frames = fft.irfft(spectra)
        frames *= self._dual_window
        blocks = np.zeros((len(frames), frames.shape[1] + 1, self.hop), np.float32)
        blocks[:, :-1] = frames[..., : self.hop]
        blocks[:, 1:] += frames[..., self.hop :]
        return blocks

    def magnitudes(self, blocks: Float32s) -> Float32s:
        """What is matched, (frames, bands), in units of a full-scale sine.

        Channels add in power, so that none cancels another. The bins above the matched ones are
        summed into one more, or a frame could bring in any amount of treble unseen.
        """
        count = max(_SAMPLES_AT_ONCE // (len(blocks) * self.hop), 1)
        parts = []
        for first in range(0, blocks.shape[1] - 1, count):
            some = blocks[:, first : first + count + 1]
            powers = np.abs(self.spectra(some[:, :-1], some[:, 1:]) * (2 / self.hop)) ** 2
            whole = np.sqrt(powers.mean(axis=0))
            parts.append(np.add.reduceat(whole, np.arange(self.bands), axis=1))
        return np.concatenate(parts)

    @cached_property
    def _window(self) -> Float32s:
        return np.hanning(2 * self.hop + 1)[:-1].astype(np.float32)

    @cached_property
    def _dual_window(self) -> Float32s:
        return self._window / (self._window**2 + np.roll(self._window, self.hop) ** 2)


def sampled_spectra(audio: Float32s, sample_rate: int) -> tuple[Float32s, Float64s]:
    """The magnitudes of frames spread over a recording of any length, and their bins in Hz."""
    framing = Framing.at(sample_rate)
    stride = max(audio.shape[1] // _SAMPLED_FRAMES, framing.hop)
    starts = range(0, max(audio.shape[1] - 2 * framing.hop, 1), stride)
    frames = np.concatenate([framing.magnitudes(framing.blocks(audio, at, 2)) for at in starts])
    return frames[:, : framing.matched_bins], framing.hz[: framing.matched_bins]


def griffin_lim(mix: Spectra, framing: Framing, rounds: int) -> Float32s:
    """Blocks whose spectra come near the magnitudes of `mix`, by Griffin-Lim from its phases.

    All channels of a bin turn by one angle, which keeps the stereo image.
    """
    blocks, conjugate = framing.overlap_add(mix), mix.conj()
    for _ in range(rounds):
        spectra = framing.spectra(blocks[:, :-1], blocks[:, 1:])
        spectra *= conjugate
        turn = spectra.sum(axis=0)
        turn *= 1 / (np.abs(turn) + np.float32(1e-30))
        blocks = framing.overlap_add(np.multiply(mix, turn, out=spectra))
    return blocks
