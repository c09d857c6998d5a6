"""Chroma, the bass note of each unit, and the key of the source."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.base.parallel import frame_chunks, on_all_cores
from wormway_analysis.snapshot.unit_schema import NO_PITCH_CLASS, Key
from wormway_analysis.units.framing import PitchBand
from wormway_analysis.units.notes import NOTES, NoteTrack, frame_notes, midi_notes

CHROMA_WINDOW = 2048  # 186 ms
ROWS_PER_FRAME = 5  # of the curve: about a third of the window
NOISE_SHARE = 0.03  # of the level goes to every class, so that noise comes out nearly flat
SILENT_LEVEL = 1e-6

# The highest partials are mostly overtones. The lowest are far stronger than they sound, and
# would hide the chord above them.
_WEIGHTS = np.interp(NOTES, [21, 36, 60, 84, 108], [0.3, 0.4, 1, 1, 0.3])
_FOLDING = (_WEIGHTS[:, None] * (NOTES[:, None] % 12 == np.arange(12))).astype(np.float32)

MIN_BASS_SHARE = 0.1  # of the unit's level
MIN_TONAL_SHARE = 0.3  # likewise, for all of its notes together
TILT_DB = 12.0  # an octave: how much louder a higher note must be to win
LOWEST_FAVOURED = 36  # MIDI; going lower earns no more, since kick drums and rumble live there
OVERTONES = {12: 0.5, 19: 0.5, 24: 0.3}  # semitones above a note, and what each adds to it

_TILT = (10 ** (-TILT_DB / 20 * (NOTES - LOWEST_FAVOURED).clip(0) / 12)).astype(np.float32)

# Krumhansl and Kessler's ratings of how well each degree fits a key, from the tonic up.
MAJOR = (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88)
MINOR = (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17)
# What a note adds to the classes above it. Without this, every long tonic would sound major.
OVERTONE_CLASSES = {0: 1.0, 7: 0.15, 4: 0.08}
BASS_WEIGHT = 0.5  # unlike the chroma, it holds no overtones
MIN_CORRELATION = 0.67
MIN_CONTRAST = 0.2  # the classes' deviation over their mean; any profile may fit a flat one
MIN_PITCHED_SHARE = 0.4  # of the time that the source sounds

_KEYS = np.array([np.roll(mode, tonic) for mode in (MAJOR, MINOR) for tonic in range(12)])
_PROFILES = sum(share * np.roll(_KEYS, step, axis=1) for step, share in OVERTONE_CLASSES.items())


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
    rows = chroma_rows(len(centres))
    coarse = np.empty((len(rows), 12), np.float32)

    def fill(chunk: slice) -> None:
        places = band.places(centres[rows[chunk]])
        coarse[chunk] = chroma_of(frame_notes(band, places, CHROMA_WINDOW, tuning))

    on_all_cores(fill, frame_chunks(len(rows), CHROMA_WINDOW), report)
    return between_rows(coarse, rows)


def chroma_rows(count: int) -> Int64s:
    """Those of a curve at which the chroma is measured."""
    return np.append(np.arange(0, count - 1, ROWS_PER_FRAME), count - 1)


def between_rows(coarse: Float32s, rows: Int64s) -> Float32s:
    curve, every = np.empty((rows[-1] + 1, 12), np.float32), np.arange(rows[-1] + 1)
    for column, values in zip(curve.T, coarse.T, strict=True):
        column[:] = np.interp(every, rows, values)
    return curve


def bass_classes(notes: NoteTrack, fundamentals: Float32s, tuning: float) -> Int32s:
    """Each unit's lowest note that is strong enough to carry the harmony.

    Where no partial stands out, as in a short low note, the unit's fundamental serves.
    """
    amplitudes = notes.amplitudes
    support = np.zeros_like(amplitudes)
    for interval, weight in OVERTONES.items():
        support[:, :-interval] += weight * amplitudes[:, interval:]
    # Overtones vouch for a note that is there, and can't make up one that isn't.
    strengths = amplitudes + np.minimum(support, 2 * amplitudes)
    scores = np.where(strengths > MIN_BASS_SHARE * notes.levels[:, None], strengths * _TILT, 0)
    is_tonal = np.linalg.norm(amplitudes, axis=1) > MIN_TONAL_SHARE * notes.levels
    periodic = np.rint(midi_notes(np.maximum(fundamentals, 1)) - tuning) % 12
    classes = np.select(
        [is_tonal & scores.any(axis=1), fundamentals > 0],
        [NOTES[scores.argmax(axis=1)] % 12, periodic],
        NO_PITCH_CLASS,
    )
    return np.asarray(classes, np.int32)


def find_key(chroma: Float32s, bass: Int32s, lengths: Int64s) -> Key | None:
    """The major or minor profile that best fits the units. None for noise or atonal music."""
    pitched = bass != NO_PITCH_CLASS
    if lengths[pitched].sum() <= MIN_PITCHED_SHARE * lengths[chroma.any(axis=1)].sum():
        return None
    classes = lengths[pitched] @ (chroma[pitched] + BASS_WEIGHT * np.eye(12)[bass[pitched]])
    if classes.std() <= MIN_CONTRAST * classes.mean():
        return None
    fits = np.corrcoef(classes, _PROFILES)[0, 1:]
    is_minor, tonic = divmod(int(fits.argmax()), 12)
    return Key(tonic, bool(is_minor)) if fits.max() >= MIN_CORRELATION else None
