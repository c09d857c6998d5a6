"""Where the notes of a melody begin: the best fit of level steps to its pitch."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.units.notes import HIGHEST_NOTE, LOWEST_NOTE, midi_notes

STEPS_PER_SEMITONE = 4  # a singer keeps to no scale
CHANGE_COST = 3.0  # in frames that are a semitone out: more than a swing of vibrato gains
DROPOUT_COST = 0.6  # of a frame without pitch inside a note
EARLIEST_ATTACK, LATEST_ATTACK = -0.08, 0.05  # s, from where a note's pitch is first clear


def note_starts(fundamental: Float32s, hop: int, attacks: Int64s, sample_rate: int) -> Int64s:
    """Rising samples: on the note's attack, or where the pitch turns if it is slurred."""
    pitches = np.where(fundamental > 0, midi_notes(np.maximum(fundamental, 1)), 0)
    steps = np.arange(LOWEST_NOTE, HIGHEST_NOTE + 1, 1 / STEPS_PER_SEMITONE, dtype=np.float64)
    turns = np.maximum(_fit_notes(pitches, steps) * hop - hop // 2, 0)
    if not len(attacks):
        return turns
    nearest = attacks[np.searchsorted((attacks[1:] + attacks[:-1]) / 2, turns)]
    delays = (nearest - turns) / sample_rate
    return np.unique(
        np.where((delays > EARLIEST_ATTACK) & (delays < LATEST_ATTACK), nearest, turns)
    )


@compiled(allocates=True)
def _fit_notes(pitches: Float32s, steps: Float64s) -> Int64s:
    """The first frame of each note, by Viterbi's method. The state after the steps is a rest.

    All changes cost the same, so a frame need only recall where its best state was entered.
    """
    rest = len(steps)
    costs, entries = np.zeros(rest + 1), np.zeros(rest + 1, np.int64)
    began, sounded = np.empty(len(pitches), np.int64), np.empty(len(pitches), np.bool_)
    best = rest
    for frame, pitch in enumerate(pitches):
        changing = costs[best] + CHANGE_COST
        for state in range(rest + 1):
            if changing < costs[state]:
                costs[state], entries[state] = changing, frame
        for state in range(rest):
            costs[state] += min(abs(pitch - steps[state]), 1.0) if pitch else DROPOUT_COST
        costs[rest] += 1.0 if pitch else 0.0
        best = int(costs.argmin())
        began[frame], sounded[frame] = entries[best], best != rest
    is_start = np.zeros(len(pitches), np.bool_)
    frame = len(pitches) - 1
    while frame >= 0:
        is_start[began[frame]] = sounded[frame]
        frame = began[frame] - 1
    return np.flatnonzero(is_start)
