"""Spectral flux: how much new sound each few milliseconds bring.

Each band is held against its neighbours and its recent past, so that vibrato, beating partials
and noise bring nothing new. Bands are measured in loudness: the fourth root of their power.
"""

import functools

import numpy as np
import scipy.fft
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.parallel import chunks, on_all_cores

HOP_SECONDS = 256 / 44100
HOPS_PER_WINDOW = 4
BANDS_PER_OCTAVE = 12
FIRST_BIN = 2  # a Hann window keeps a DC offset below this
MAX_FREQ = 16000.0
NEAREST_PAST, FARTHEST_PAST = 3, 9  # hops
MASKED = 10 ** (-50 / 40)  # of the loudest band of the moment
INAUDIBLE = 10 ** (-70 / 40)  # of a sine as tall as the source's peak
MARGIN_DB = 4.0  # for a band of one bin
CHUNK_FRAMES = 512


def flux_hop(sample_rate: int) -> int:
    return int(scipy.fft.next_fast_len(round(HOP_SECONDS * sample_rate), real=True))


def spectral_flux(audio: Float32s, sample_rate: int, least_peak: float = 0.0) -> Float32s:
    """The bands' mean rise in dB, beyond the chance rises of noise. Frame `i` ends at hop `i + 1`.

    The audio, (channels, samples), is taken to follow silence. For an excerpt, `least_peak` is the
    height of the sound around it.
    """
    hop = flux_hop(sample_rate)
    window = HOPS_PER_WINDOW * hop
    edges = _band_edges(window, sample_rate)
    # Noise wavers less in a band of many bins.
    margins = (MARGIN_DB / np.sqrt(np.diff(edges))).astype(np.float32)
    peak = max(float(np.max(audio.max(axis=1) - audio.min(axis=1))) / 2, least_peak, 1e-12)
    taper = (np.hanning(window + 1)[:-1] * 4 / (window * peak)).astype(np.float32)
    count = audio.shape[1] // hop
    clear = np.zeros(count, np.float32)

    def analyze(chunk: slice) -> None:
        first = (chunk.start + 1 - FARTHEST_PAST) * hop - window
        powers = np.zeros((chunk.stop - chunk.start + FARTHEST_PAST, len(margins)), np.float32)
        for channel in audio:
            samples = channel[max(first, 0) : chunk.stop * hop]
            if first < 0:
                rest = np.full(-first, samples.mean(), np.float32)  # zeros would make DC a step
                samples = np.concatenate([rest, samples])
            frames = np.lib.stride_tricks.sliding_window_view(samples, window)[::hop]
            parts = scipy.fft.rfft(frames * taper).view(np.float32)[:, : 2 * edges[-1]]
            powers += np.add.reduceat(np.square(parts, out=parts), 2 * edges[:-1], axis=1)
        clear[chunk] = _rises(np.maximum(np.sqrt(np.sqrt(powers)), INAUDIBLE), margins)

    on_all_cores(analyze, chunks(count, CHUNK_FRAMES))
    return clear


def _band_edges(window: int, sample_rate: int) -> Int64s:
    """Bins a semitone apart, or next to each other where a bin is wider than that."""
    last = min(MAX_FREQ / sample_rate, 0.5) * window
    octaves = np.arange(0, np.log2(last / FIRST_BIN), 1 / BANDS_PER_OCTAVE)
    return np.unique(np.round(FIRST_BIN * 2**octaves).astype(np.int64))


def _rises(loudness: Float32s, margins: Float32s) -> Float32s:
    """`loudness` begins FARTHEST_PAST frames before the result."""
    now = loudness[FARTHEST_PAST:]
    lags = range(FARTHEST_PAST - NEAREST_PAST + 1)
    past = functools.reduce(np.maximum, (loudness[lag : lag + len(now)] for lag in lags))
    masked = np.float32(MASKED) * np.maximum(now, past).max(axis=1, keepdims=True)
    expected = np.maximum(ndimage.maximum_filter1d(past, 3, mode="nearest"), masked)
    return np.asarray((40 * np.log10(now / expected) - margins).clip(0).mean(axis=1))
