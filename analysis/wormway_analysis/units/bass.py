"""The bass note of each unit: the lowest that is strong enough to carry the harmony."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.snapshot.unit_schema import NO_PITCH_CLASS
from wormway_analysis.units.notes import NOTES, NoteTrack
from wormway_analysis.units.partials import midi_notes

MIN_SHARE = 0.1  # of the unit's level
MIN_TONAL_SHARE = 0.3  # likewise, for all of its notes together
TILT_DB = 12.0  # an octave: how much louder a higher note must be to win
LOWEST_FAVOURED = 36  # MIDI; going lower earns no more, since kick drums and rumble live there
OVERTONES = {12: 0.5, 19: 0.5, 24: 0.3}  # semitones above a note, and what each adds to it

_TILT = (10 ** (-TILT_DB / 20 * (NOTES - LOWEST_FAVOURED).clip(0) / 12)).astype(np.float32)


def bass_classes(notes: NoteTrack, fundamentals: Float32s, tuning: float) -> Int32s:
    """Where no partial stands out, as in a short low note, the unit's fundamental serves."""
    amplitudes = notes.amplitudes
    support = np.zeros_like(amplitudes)
    for interval, weight in OVERTONES.items():
        support[:, :-interval] += weight * amplitudes[:, interval:]
    # Overtones vouch for a note that is there, and can't make up one that isn't.
    strengths = amplitudes + np.minimum(support, 2 * amplitudes)
    scores = np.where(strengths > MIN_SHARE * notes.levels[:, None], strengths * _TILT, 0)
    is_tonal = np.linalg.norm(amplitudes, axis=1) > MIN_TONAL_SHARE * notes.levels
    periodic = np.rint(midi_notes(np.maximum(fundamentals, 1)) - tuning) % 12
    classes = np.select(
        [is_tonal & scores.any(axis=1), fundamentals > 0],
        [NOTES[scores.argmax(axis=1)] % 12, periodic],
        NO_PITCH_CLASS,
    )
    return np.asarray(classes, np.int32)
