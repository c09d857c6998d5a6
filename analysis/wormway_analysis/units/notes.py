"""How strongly each note of the scale sounds, in frames and in units."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.frames.parallel import on_all_cores
from wormway_analysis.units.framing import frame_chunks
from wormway_analysis.units.partials import HIGHEST_NOTE, LOWEST_NOTE, find_partials
from wormway_analysis.units.pitch_band import PitchBand

NOTES = np.arange(LOWEST_NOTE, HIGHEST_NOTE + 1)
WINDOWS = np.array([384, 512, 768, 1024, 1536, 2048, 3072, 4096])  # 35 to 372 ms
WINDOWS_AT_ONCE = 3  # that cover each moment of a long unit
TUNING_WINDOW = 2048
TUNING_FRAMES = 128
MIN_TUNING_AGREEMENT = 0.15


@dataclass(frozen=True, eq=False)
class NoteTrack:
    amplitudes: Float32s  # (rows, NOTES)
    levels: Float32s  # (rows,): the RMS of the whole sound, noise included


def find_tuning(band: PitchBand) -> float:
    """How far the source lies from A = 440 Hz, within half a semitone. 0 if it has no scale."""
    length = band.audio.shape[1]
    count = min(TUNING_FRAMES, 1 + 2 * length // TUNING_WINDOW)
    centres = np.linspace(0, length, count + 2)[1:-1].astype(np.int64)
    partials = find_partials(band.audio, centres, TUNING_WINDOW)
    weights = partials.amplitudes / partials.levels[partials.frames]
    resultant = np.sum(weights * np.exp(2j * np.pi * partials.notes))
    agrees = abs(resultant) > MIN_TUNING_AGREEMENT * weights.sum()
    return float(np.angle(resultant) / (2 * np.pi)) if agrees else 0.0


def frame_notes(band: PitchBand, centres: Int64s, window: int, tuning: float) -> NoteTrack:
    """`centres` and `window` are in samples of the band."""
    partials = find_partials(band.audio, centres, window)
    columns = np.rint(partials.notes - tuning - LOWEST_NOTE).astype(np.int64)
    cells = partials.frames * len(NOTES) + columns.clip(0, len(NOTES) - 1)
    sums = np.bincount(cells, partials.amplitudes, len(centres) * len(NOTES))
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
