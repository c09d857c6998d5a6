"""Spectral flux: how much new sound each few milliseconds bring.

Each band is held against its neighbours and its recent past, so that vibrato, beating partials
and noise bring nothing new. Bands are measured in loudness: the fourth root of their power.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.frames.parallel import chunks, on_all_cores

HOP_SECONDS = 256 / 44100
HOPS_PER_WINDOW = 4
BANDS_PER_OCTAVE = 12
FIRST_BIN = 2  # a Hann window keeps a DC offset below this
MAX_FREQ = 16000.0
REGISTER_EDGES = (200.0, 800.0, 3200.0)  # Hz
NEAREST_PAST, FARTHEST_PAST = 3, 9  # hops
MASKED = 10 ** (-50 / 40)  # of the loudest band of the moment
INAUDIBLE = 10 ** (-70 / 40)  # of a sine as tall as the source's peak
MARGIN_DB = 4.0  # for a band of one bin
CHUNK_FRAMES = 512


@dataclass(frozen=True, eq=False)
class Flux:
    """Frame `i` ends at sample `(i + 1) * hop`."""

    hop: int
    registers: Float32s  # (frames, registers), from bass to treble: rises in loudness
    clear: Float32s  # (frames,): the bands' mean rise in dB, beyond the chance rises of noise

    @property
    def places(self) -> Float64s:
        """The centres of the frames, in samples."""
        return (np.arange(len(self.clear)) + 1 - HOPS_PER_WINDOW / 2) * self.hop


def flux_hop(sample_rate: int) -> int:
    return int(scipy.fft.next_fast_len(round(HOP_SECONDS * sample_rate), real=True))


def spectral_flux(audio: Float32s, sample_rate: int, least_peak: float = 0.0) -> Flux:
    """The flux of audio of shape (channels, samples), which is taken to follow silence.

    For an excerpt, `least_peak` is the height of the sound around it.
    """
    hop = flux_hop(sample_rate)
    window = HOPS_PER_WINDOW * hop
    edges = _band_edges(window, sample_rate)
    register_of = np.searchsorted(REGISTER_EDGES, edges[:-1] * sample_rate / window)
    # Noise wavers less in a band of many bins.
    margins = (MARGIN_DB / np.sqrt(np.diff(edges))).astype(np.float32)
    peak = max(float(np.max(audio.max(axis=1) - audio.min(axis=1))) / 2, least_peak, 1e-12)
    taper = (np.hanning(window + 1)[:-1] * 4 / (window * peak)).astype(np.float32)
    count = audio.shape[1] // hop
    registers = np.zeros((count, len(REGISTER_EDGES) + 1), np.float32)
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
            _add_band_powers(scipy.fft.rfft(frames * taper).view(np.float32), edges, powers)
        loudness = np.maximum(np.sqrt(np.sqrt(powers)), INAUDIBLE)
        past = np.empty_like(margins)
        _sum_rises(loudness, margins, register_of, registers[chunk], clear[chunk], past)

    on_all_cores(analyze, chunks(count, CHUNK_FRAMES))
    return Flux(hop, registers, clear)


def _band_edges(window: int, sample_rate: int) -> Int64s:
    """Bins a semitone apart, or next to each other where a bin is wider than that."""
    last = min(MAX_FREQ / sample_rate, 0.5) * window
    octaves = np.arange(0, np.log2(last / FIRST_BIN), 1 / BANDS_PER_OCTAVE)
    return np.unique(np.round(FIRST_BIN * 2**octaves).astype(np.int64))


@compiled(fastmath=True)
def _add_band_powers(parts: Float32s, edges: Int64s, powers: Float32s) -> None:
    """`parts` holds each bin's real and imaginary part in turn."""
    for frame in range(len(powers)):
        for band in range(len(edges) - 1):
            total = np.float32(0)
            for part in parts[frame, 2 * edges[band] : 2 * edges[band + 1]]:
                total += part * part
            powers[frame, band] += total


@compiled(fastmath=True)
def _sum_rises(
    loudness: Float32s,
    margins: Float32s,
    register_of: Int64s,
    registers: Float32s,
    clear: Float32s,
    past: Float32s,
) -> None:
    """`loudness` begins FARTHEST_PAST frames before the outputs."""
    bands = len(margins)
    for frame in range(len(clear)):
        now = loudness[frame + FARTHEST_PAST]
        for band in range(bands):
            past[band] = loudness[frame, band]
        for earlier in range(frame + 1, frame + FARTHEST_PAST - NEAREST_PAST + 1):
            for band in range(bands):
                past[band] = max(past[band], loudness[earlier, band])
        loudest = now[0]
        for band in range(bands):
            loudest = max(loudest, now[band], past[band])
        masked = loudest * MASKED
        for band in range(bands):
            below, above = past[max(band - 1, 0)], past[min(band + 1, bands - 1)]
            expected = max(below, past[band], above, masked)
            if now[band] > expected:
                registers[frame, register_of[band]] += now[band] - expected
                clear[frame] += max(40 * np.log10(now[band] / expected) - margins[band], 0) / bands
