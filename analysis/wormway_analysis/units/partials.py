"""The partials of frames: spectral peaks that stand clear of the noise around them.

A peak is placed far more finely than a bin, so a low note needs no very long window.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.units.framing import power_spectra
from wormway_analysis.units.pitch_band import PITCH_RATE

LOWEST_NOTE, HIGHEST_NOTE = 21, 108  # MIDI: a piano's compass
FIRST_BIN = 2  # lower ones hold less than two periods
SURROUNDING_BINS = 31
NOISE_SLOPE = 1.5  # between pink and brown
PROMINENCE_DB = 9.0  # over the mean level around; one bin of noise in a hundred passes
RANGE_DB = 50.0  # under the strongest bin
LEAST_POWER = 1e-12
LOBE_POWER = 1.5  # a Hann window spreads a partial over this many times its peak's power


@dataclass(frozen=True, eq=False)
class Partials:
    frames: Int64s  # which each is in
    notes: Float32s  # MIDI, with fractions
    amplitudes: Float32s  # RMS, above the noise
    levels: Float32s  # (frames,): the RMS of the whole frame


def find_partials(audio: Float32s, centres: Int64s, window: int) -> Partials:
    """From audio at PITCH_RATE."""
    powers = power_spectra(audio, centres, window, window)
    least = np.maximum(powers.max(axis=1, keepdims=True) * 10 ** (-RANGE_DB / 10), LEAST_POWER)
    logs = np.log(powers + least / 100)
    # Levelled first, or the steep low end of any rumble would stand clear of the bins above it.
    slope = NOISE_SLOPE * np.log(np.arange(logs.shape[1], dtype=np.float32).clip(FIRST_BIN))
    noise = ndimage.uniform_filter1d(logs + slope, SURROUNDING_BINS) - slope
    bar = np.maximum(noise + np.float32(PROMINENCE_DB / 10 * np.log(10)), np.log(least))
    below, at, above = logs[:, FIRST_BIN - 1 : -2], logs[:, FIRST_BIN:-1], logs[:, FIRST_BIN + 1 :]
    peaks = np.nonzero((at > below) & (at >= above) & (at > bar[:, FIRST_BIN:-1]))
    frames, bins = peaks[0], peaks[1] + FIRST_BIN

    # The top of a parabola through three bins.
    slopes = (above[peaks] - below[peaks]) / 2
    shifts = slopes / ((at[peaks] - below[peaks]) + (at[peaks] - above[peaks]))
    tops = at[peaks] + shifts * slopes / 2
    amplitudes = np.sqrt(LOBE_POWER * (np.exp(tops) - np.exp(bar[frames, bins])).clip(0))
    notes = midi_notes((bins + shifts).astype(np.float32) * (PITCH_RATE / window))
    kept = (notes > LOWEST_NOTE - 0.5) & (notes < HIGHEST_NOTE + 0.5)
    levels = np.sqrt(powers.sum(axis=1))
    return Partials(frames[kept], notes[kept], amplitudes[kept].astype(np.float32), levels)


def midi_notes(frequencies: Float32s) -> Float32s:
    return np.asarray(69 + 12 * np.log2(frequencies / 440), np.float32)
