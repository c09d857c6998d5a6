"""From the network's evidence to beats and bars, by dynamic programming.

It is the bar-pointer model (Whiteley, Cemgil and Godsill 2006) in two steps: the beats under a
tempo that seldom changes, then their numbers under a metre that seldom does. Costs are in nats.
"""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.features import FRAME_RATE

MIN_BPM, MAX_BPM = 48, 230
DRIFT_COST = 90.0  # for a relative change from one beat's length to the next
STEP_COST = 25.0  # flat, for a new tempo
METRES = {2: 0.4, 3: 0.08, 4: 0.0, 5: 0.25, 6: 0.25, 7: 0.25}  # each with its cost for a beat
METRE_CHANGE_COST = 10.0


def decode_beats(evidence: Float32s) -> Int64s:
    """The frames of the beats, from the log odds of a beat in each frame.

    A state is a beat and its gap from the one before.
    """
    gaps = np.arange(60 * FRAME_RATE // MAX_BPM, 60 * FRAME_RATE // MIN_BPM + 1)
    shortest, longest, states = gaps[0], gaps[-1], np.arange(len(gaps))
    # Whole frames make even a steady beat waver by one.
    changes = np.maximum(np.abs(gaps[:, None] - gaps) - 0.7, 0) / np.sqrt(gaps[:, None] * gaps)
    costs = np.minimum(DRIFT_COST * changes, STEP_COST)
    count = len(evidence)
    totals = np.zeros((longest + count, len(gaps)))  # a chain begins within its first beat
    origins = np.zeros((count, len(gaps)), np.uint8)
    for first in range(0, count, shortest):  # these frames depend only on earlier ones
        frames = np.arange(first, min(first + shortest, count))
        options = totals[longest + frames[:, None] - gaps] - costs
        origins[frames] = options.argmax(axis=2)
        totals[longest + frames] = options.max(axis=2) + evidence[frames, None]
    last = np.arange(max(count - longest, 0), count)
    endings = np.where(last[:, None] + gaps[states] >= count, totals[longest + last], -np.inf)
    row, state = np.unravel_index(endings.argmax(), endings.shape)
    frame, beats = last[row], []
    while frame >= 0:
        beats.append(frame)
        frame, state = frame - gaps[state], origins[frame, state]
    return np.array(beats[::-1], np.int64)


def decode_bars(evidence: Float64s, metres: dict[int, float] = METRES) -> tuple[Int64s, Int64s]:
    """Each beat's place in its bar from 0, and that bar's beats, from its odds of a downbeat."""
    lengths = np.concatenate([np.full(metre, metre) for metre in metres])
    places = np.concatenate([np.arange(metre) for metre in metres])
    states, is_first = np.arange(len(places)), places == 0
    moves = np.full((len(states), len(states)), -np.inf)  # to, from
    moves[np.ix_(is_first, places == lengths - 1)] = -METRE_CHANGE_COST
    moves[states, np.where(is_first, states + lengths - 1, states - 1)] = 0
    moves -= np.array([metres[length] for length in lengths])[:, None]
    totals, origins = np.zeros(len(states)), np.empty((len(evidence), len(states)), np.uint8)
    for beat, odds in enumerate(evidence):
        options = moves + totals
        origins[beat], totals = options.argmax(axis=1), options.max(axis=1) + odds * is_first
    path = np.full(len(evidence), totals.argmax())
    for beat in range(len(evidence) - 1, 0, -1):
        path[beat - 1] = origins[beat, path[beat]]
    return places[path], lengths[path]
