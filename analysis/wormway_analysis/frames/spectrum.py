"""Mel spectra and levels of a source's frames (section 3.1 of the paper)."""

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Bools, Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.jit import compiled
from wormway_analysis.base.parallel import frame_chunks, on_all_cores
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.schema import SILENCE_DB

DYNAMIC_RANGE_DB = 60.0
MAGNITUDE_FLOOR = 1e-12  # digital silence has no spectrum; this gives it a flat one


def mel_frames(
    audio: Float32s,
    sample_rate: int,
    *,
    window: int,
    hop: int,
    bands: int,
    min_freq: float,
    max_freq: float,
    progress: Progress = unreported,
) -> tuple[Float32s, Float32s]:
    """The `spectra` and `levels` of `Frames`, from audio of shape (channels, samples).

    Channels add as powers, so opposite phases don't cancel. A DC offset counts in neither result.
    """
    count = -(-audio.shape[1] // hop)
    filters = mel_filters(sample_rate, window, bands, min_freq, max_freq)
    taper = np.hanning(window + 1)[:-1].astype(np.float32)
    spectra = np.empty((count, bands), np.float32)
    energies = np.zeros(count, np.float32)

    def analyze(chunk: slice) -> None:
        frames = np.empty((chunk.stop - chunk.start, window), np.float32)
        powers = np.zeros((len(frames), len(filters)), np.float32)
        for channel in audio:
            _cut_frames(channel, chunk.start * hop - window // 2, hop, taper, frames)
            energies[chunk] += np.vecdot(frames, frames)
            bins = scipy.fft.rfft(frames)[:, : len(filters)]
            powers += bins.real**2 + bins.imag**2
        magnitudes = np.sqrt(powers) @ filters + MAGNITUDE_FLOOR
        spectra[chunk] = magnitudes / magnitudes.sum(axis=1, keepdims=True)

    on_all_cores(analyze, frame_chunks(count, window), lambda done: progress("spectra", done))
    mean_squares = energies / (len(audio) * np.sum(taper**2))
    with np.errstate(divide="ignore"):
        return spectra, np.maximum(10 * np.log10(mean_squares), SILENCE_DB)


def sounding(levels: Float32s) -> Bools:
    """Which frames are not silent, as judged against the source's loudest."""
    return levels > max(float(levels.max()) - DYNAMIC_RANGE_DB, SILENCE_DB)


def whole_frames(samples: int, window: int, hop: int) -> Bools:
    """Which frames have all of their window inside the source."""
    starts = np.arange(0, samples, hop) - window // 2
    return (starts >= 0) & (starts + window <= samples)


def mel_filters(
    sample_rate: int, window: int, bands: int, min_freq: float, max_freq: float
) -> Float32s:
    """Triangles of height 1 on HTK's Mel scale, as (bins, bands), up to the last bin they use."""
    max_freq = min(max_freq, sample_rate / 2)
    if min_freq >= max_freq:
        raise WormwayError(
            f"min_freq is {min_freq:g} Hz, but must be under {max_freq:g} Hz at this sample rate"
        )
    bin_width = sample_rate / window
    # The Mel scale is the logarithm of (frequency + 700 Hz).
    edges = (np.geomspace(min_freq + 700, max_freq + 700, bands + 2) - 700) / bin_width
    # A slope narrower than a bin could fall between two, and leave its band empty.
    slopes = np.maximum(np.diff(edges), 1)
    bins = np.arange(min(int(edges[-1]) + 1, window // 2) + 1)
    offsets = bins[:, None] - edges[1:-1]
    triangles = 1 - np.maximum(-offsets / slopes[:-1], offsets / slopes[1:])
    filters: Float32s = np.maximum(triangles, 0).astype(np.float32)
    return filters


@compiled(fastmath=True)
def _cut_frames(channel: Float32s, first: int, hop: int, taper: Float32s, frames: Float32s) -> None:
    """Fill `frames` from sample `first` on, each less its mean and tapered."""
    for index in range(len(frames)):
        start = first + index * hop
        low, high = max(0, -start), min(len(taper), len(channel) - start)
        samples, weights = channel[start + low : start + high], taper[low:high]
        # Only real samples count, or the source's ends would turn an offset into a step.
        total = weight = 0.0
        for i in range(len(samples)):
            total += np.float64(samples[i]) * weights[i]
            weight += weights[i]
        mean = np.float32(total / weight)
        frames[index, :low] = 0
        frames[index, high:] = 0
        inside = frames[index, low:high]
        for i in range(len(samples)):
            inside[i] = (samples[i] - mean) * weights[i]
