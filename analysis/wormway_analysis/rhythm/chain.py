"""The chain of beats that gathers most accent, while its tempo changes only gradually.

A state is a beat and its gap from the one before. So the chain carries its own tempo, and can
follow a drift that is too quick for the windows of the autocorrelation.
"""

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled

MAX_STRETCH = 1.25  # of a gap, from the rough period
MAX_CHANGE = 0.07  # from one gap to the next
# Each cost is in typical accents, for a squared relative difference.
STRETCH_COST = 10.0
CHANGE_COST = 200.0
BREAK_COST = 3.0  # flat, for a change of any size, as where one piece follows another


def best_chain(accents: Float32s, periods: Float64s) -> Int64s:
    """The frames of the beats, from each frame's accent and its rough period in frames."""
    shortest = (periods / MAX_STRETCH).astype(np.int64)
    longest = np.ceil(periods * MAX_STRETCH).astype(np.int64)
    changes = np.zeros((len(accents), (longest - shortest).max() + 1), np.int16)
    totals = np.empty((longest.max() + 1, changes.shape[1]))
    leaders = np.zeros(len(totals), np.int64)
    frame, gap = _link_beats(accents, periods, shortest, longest, changes, totals, leaders)
    chain = []
    while frame >= 0:
        chain.append(frame)
        frame, gap = frame - gap, gap - int(changes[frame, gap - shortest[frame]])
    return np.array(chain[::-1])


@compiled()
def _link_beats(
    accents: Float32s,
    periods: Float64s,
    shortest: Int64s,
    longest: Int64s,
    changes: NDArray[np.int16],
    totals: Float64s,  # a ring, one beat long
    leaders: Int64s,  # the best state of each of its frames
) -> tuple[int, int]:
    """Dynamic programming: note how each state's gap best arose, and return the last state."""
    ending, most = (0, 0), -np.inf
    for frame in range(len(accents)):
        now, foremost = totals[frame % len(totals)], 0
        for gap in range(shortest[frame], longest[frame] + 1):
            before, state = frame - gap, gap - shortest[frame]
            best = 0.0  # a chain begins within the first beat
            if before >= 0:
                earlier, leader = totals[before % len(totals)], leaders[before % len(totals)]
                low, high = shortest[before], longest[before]
                best, changes[frame, state] = earlier[leader] - BREAK_COST, gap - low - leader
                reach, cost = 1 + int(MAX_CHANGE * gap), CHANGE_COST / gap**2
                for change in range(max(-reach, gap - high), min(reach, gap - low) + 1):
                    total = earlier[gap - change - low] - cost * change**2
                    if total > best:
                        best, changes[frame, state] = total, change
            best += accents[frame] - STRETCH_COST * (gap / periods[frame] - 1) ** 2
            now[state] = best
            foremost = state if best > now[foremost] else foremost
            if frame + gap >= len(accents) and best > most:
                ending, most = (frame, gap), best
        leaders[frame % len(totals)] = foremost
    return ending
