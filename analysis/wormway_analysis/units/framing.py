"""Cutting audio into tapered frames, and their power spectra."""

import functools
from collections.abc import Iterator

import numpy as np
import scipy.fft

from wormway_analysis.audio.resample import resample_into, resampled_length
from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.base.parallel import on_all_cores

HOP_SECONDS = 512 / 44100
HOPS_PER_WINDOW = 4

PITCH_RATE = 11025
BLOCK = 1 << 16


def curve_hop(sample_rate: int) -> int:
    """Row `i` of a curve is centred on sample `i * hop`."""
    return int(scipy.fft.next_fast_len(round(HOP_SECONDS * sample_rate), real=True))


def tapered_frames(audio: Float32s, centres: Int64s, window: int) -> Iterator[Float32s]:
    """Each channel's frames in turn, without DC. A frame's squares sum to its mean power."""
    for channel in audio:
        frames = np.zeros((len(centres), window), np.float32)
        _taper_into(frames, channel, centres - window // 2, hann(window))
        yield frames


def power_spectra(audio: Float32s, centres: Int64s, window: int, size: int) -> Float32s:
    """As (frames, size // 2 + 1). Channels add as powers, so opposite phases don't cancel."""
    powers = np.zeros((len(centres), size // 2 + 1), np.float32)
    for frames in tapered_frames(audio, centres, window):
        add_powers(powers, frames, size, share=1 / len(audio))
    return powers


def add_powers(powers: Float32s, frames: Float32s, size: int, *, share: float) -> None:
    """Add a share of each frame's power spectrum, scaled so that its bins sum to its power."""
    _add_squares(powers, scipy.fft.rfft(frames, size).view(np.float32), 2 * share / size)


@functools.cache
def hann(window: int) -> Float32s:
    """Periodic, with squares that sum to 1."""
    taper = np.hanning(window + 1)[:-1]
    return np.asarray(taper / np.linalg.norm(taper), np.float32)


@compiled(fastmath=True)
def _taper_into(frames: Float32s, channel: Float32s, starts: Int64s, taper: Float32s) -> None:
    for row, start in enumerate(starts):
        samples = channel[max(start, 0) : max(start + len(taper), 0)]
        if not len(samples):
            continue
        weights, frame = taper[max(-start, 0) :], frames[row, max(-start, 0) :]
        # Measured from one of its own samples, a large offset costs the sum no precision.
        origin = samples[len(samples) // 2]
        moment = mass = np.float32(0)
        for i in range(len(samples)):
            moment += (samples[i] - origin) * weights[i]
            mass += weights[i]
        offset = origin + moment / max(mass, np.float32(1e-20))
        for i in range(len(samples)):
            frame[i] = (samples[i] - offset) * weights[i]


@compiled(fastmath=True)
def _add_squares(powers: Float32s, parts: Float32s, scale: float) -> None:
    """`parts` holds each bin's real and imaginary part in turn."""
    for row in range(len(powers)):
        sums, pairs = powers[row], parts[row]
        for i in range(len(sums)):
            sums[i] += np.float32(scale) * (pairs[2 * i] ** 2 + pairs[2 * i + 1] ** 2)


class PitchBand:
    """The source at the low rate that pitch is measured at, where long windows are cheap."""

    def __init__(self, audio: Float32s, sample_rate: int) -> None:
        length = resampled_length(audio.shape[1], sample_rate, PITCH_RATE)
        self.audio = np.zeros((len(audio), length), np.float32)
        self._ratio = PITCH_RATE / sample_rate

        def lower(channel: int) -> None:
            samples = audio[channel : channel + 1]
            offset = samples[:, :BLOCK].mean()  # the filter would ring at a step up to DC
            blocks = (samples[:, i : i + BLOCK] - offset for i in range(0, samples.size, BLOCK))
            resample_into(self.audio[channel : channel + 1], blocks, sample_rate, PITCH_RATE)

        on_all_cores(lower, range(len(audio)))

    def places(self, samples: Int64s) -> Int64s:
        """Where samples of the source lie in `audio`."""
        return np.asarray(np.rint(samples * self._ratio), np.int64)
