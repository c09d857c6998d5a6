"""Chroma: the strength of each pitch class, whatever its octave."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.frames.parallel import on_all_cores
from wormway_analysis.units.framing import frame_chunks
from wormway_analysis.units.notes import NOTES, NoteTrack, frame_notes
from wormway_analysis.units.pitch_band import PitchBand

WINDOW = 2048  # 186 ms
ROWS_PER_FRAME = 5  # of the curve: about a third of the window
NOISE_SHARE = 0.03  # of the level goes to every class, so that noise comes out nearly flat
SILENT_LEVEL = 1e-6

# The highest partials are mostly overtones. The lowest are far stronger than they sound, and
# would hide the chord above them.
_WEIGHTS = np.interp(NOTES, [21, 36, 60, 84, 108], [0.3, 0.4, 1, 1, 0.3])
_FOLDING = (_WEIGHTS[:, None] * (NOTES[:, None] % 12 == np.arange(12))).astype(np.float32)


def chroma_of(notes: NoteTrack) -> Float32s:
    """As (rows, 12) from C, with the strongest class at 1. All 0 in silence."""
    levels = notes.levels[:, None]
    classes = notes.amplitudes @ _FOLDING + NOISE_SHARE * levels
    strongest = np.where(levels > SILENT_LEVEL, classes.max(axis=1, keepdims=True), np.inf)
    return np.asarray(classes / strongest, np.float32)


def chroma_curve(
    band: PitchBand, centres: Int64s, tuning: float, report: Callable[[float], None]
) -> Float32s:
    """The chroma around each of these samples of the source, which are evenly spaced."""
    rows = np.unique(np.append(np.arange(0, len(centres), ROWS_PER_FRAME), len(centres) - 1))
    coarse = np.empty((len(rows), 12), np.float32)

    def fill(chunk: slice) -> None:
        places = band.places(centres[rows[chunk]])
        coarse[chunk] = chroma_of(frame_notes(band, places, WINDOW, tuning))

    on_all_cores(fill, frame_chunks(len(rows), WINDOW), report)
    curve = np.empty((len(centres), 12), np.float32)
    for column, values in zip(curve.T, coarse.T, strict=True):
        column[:] = np.interp(np.arange(len(centres)), rows, values)
    return curve
