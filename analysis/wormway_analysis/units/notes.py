"""The partials of frames, and how strongly each note of the scale sounds in frames and units."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.parallel import frame_chunks, on_all_cores
from wormway_analysis.units.framing import PITCH_RATE, PitchBand, power_spectra

LOWEST_NOTE, HIGHEST_NOTE = 21, 108  # MIDI: a piano's compass
FIRST_BIN = 2  # lower ones hold less than two periods
SURROUNDING_BINS = 31
NOISE_SLOPE = 1.5  # between pink and brown
PROMINENCE_DB = 9.0  # over the mean level around; one bin of noise in a hundred passes
RANGE_DB = 50.0  # under the strongest bin
LEAST_POWER = 1e-12
LOBE_POWER = 1.5  # a Hann window spreads a partial over this many times its peak's power

NOTES = np.arange(LOWEST_NOTE, HIGHEST_NOTE + 1)
WINDOWS = np.array([384, 512, 768, 1024, 1536, 2048, 3072, 4096])  # 35 to 372 ms
WINDOWS_AT_ONCE = 3  # that cover each moment of a long unit
TUNING_WINDOW = 2048
TUNING_FRAMES = 128
MIN_TUNING_AGREEMENT = 0.15


@dataclass(frozen=True, eq=False)
class Partials:
    frames: Int64s  # which each is in
    notes: Float32s  # MIDI, with fractions
    amplitudes: Float32s  # RMS, above the noise
    levels: Float32s  # (frames,): the RMS of the whole frame


def find_partials(audio: Float32s, centres: Int64s, window: int) -> Partials:
    """The spectral peaks that stand clear of the noise around them, in audio at PITCH_RATE.

    A peak is placed far more finely than a bin, so a low note needs no very long window.
    """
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


@dataclass(frozen=True, eq=False)
class NoteTrack:
    amplitudes: Float32s  # (rows, NOTES)
    levels: Float32s  # (rows,): the RMS of the whole sound, noise included


def find_tuning(band: PitchBand) -> float:
    """How far the source lies from A = 440 Hz, within half a semitone. 0 if it has no scale."""
    length = band.audio.shape[1]
    count = min(TUNING_FRAMES, 1 + 2 * length // TUNING_WINDOW)
    centres = np.linspace(0, length, count + 2)[1:-1].astype(np.int64)
    return tuning_of(find_partials(band.audio, centres, TUNING_WINDOW))


def tuning_of(partials: Partials) -> float:
    weights = partials.amplitudes / partials.levels[partials.frames]
    resultant = np.sum(weights * np.exp(2j * np.pi * partials.notes))
    agrees = abs(resultant) > MIN_TUNING_AGREEMENT * weights.sum()
    return float(np.angle(resultant) / (2 * np.pi)) if agrees else 0.0


def frame_notes(band: PitchBand, centres: Int64s, window: int, tuning: float) -> NoteTrack:
    """`centres` and `window` are in samples of the band."""
    return notes_of(find_partials(band.audio, centres, window), tuning)


def notes_of(partials: Partials, tuning: float) -> NoteTrack:
    columns = np.rint(partials.notes - tuning - LOWEST_NOTE).astype(np.int64)
    cells = partials.frames * len(NOTES) + columns.clip(0, len(NOTES) - 1)
    sums = np.bincount(cells, partials.amplitudes, len(partials.levels) * len(NOTES))
    return NoteTrack(sums.reshape(-1, len(NOTES)).astype(np.float32), partials.levels)


def unit_notes(band: PitchBand, starts: Int64s, ends: Int64s, tuning: float) -> NoteTrack:
    """Each unit is heard through the longest windows that fit in it, so no neighbour leaks in."""
    firsts, lengths = band.places(starts), band.places(ends) - band.places(starts)
    windows = WINDOWS[np.maximum(np.searchsorted(WINDOWS, lengths, "right") - 1, 0)]
    slack = lengths - windows
    counts = 1 + np.ceil(WINDOWS_AT_ONCE * slack.clip(0) / windows).astype(np.int64)
    bounds = np.cumulative_sum(counts, include_initial=True)
    owners = np.repeat(np.arange(len(starts)), counts)
    ranks = np.arange(len(owners)) - bounds[owners]
    shares = np.where(counts[owners] > 1, ranks / np.maximum(counts[owners] - 1, 1), 0.5)
    centres = (firsts + windows // 2)[owners] + (shares * slack[owners]).astype(np.int64)
    amplitudes = np.empty((len(owners), len(NOTES)), np.float32)
    levels = np.empty(len(owners), np.float32)

    def fill(rows: Int64s) -> None:
        notes = frame_notes(band, centres[rows], int(windows[owners[rows[0]]]), tuning)
        amplitudes[rows], levels[rows] = notes.amplitudes, notes.levels

    alike = {int(window): np.flatnonzero(windows[owners] == window) for window in WINDOWS}
    on_all_cores(
        fill, [rows[part] for size, rows in alike.items() for part in frame_chunks(len(rows), size)]
    )
    sizes = counts.astype(np.float32)
    return NoteTrack(
        np.add.reduceat(amplitudes, bounds[:-1]) / sizes[:, None],
        np.add.reduceat(levels, bounds[:-1]) / sizes,
    )
