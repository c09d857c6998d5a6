"""How one file's beats group into bars: by the network's downbeats, and by what repeats."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.decoder import METRES, decode_bars

DOWNBEAT_BIAS = 0.7  # nats, like the next two
OPENING_BONUS, LOOP_BONUS = 1.5, 50.0  # music tends to begin a bar, and a ready-made loop does
REPEAT_WEIGHT = 1.0  # for each beat, in a metre whose bars repeat exactly where four's don't
MAX_LAG = 28  # beats
NEGLIGIBLE = 0.06  # a difference that rounding to frames can make
HALF_BAR_RATIO = 0.85
DOUBTFUL_BPM, FAST_BPM = 100, 140  # from these up, half the tempo is possible, and likely


def beat_differences(profiles: Float32s) -> Float64s:
    """How much a file differs from itself 0, 1, 2 … beats later, while three beats overlap."""
    lags = range(1, min(MAX_LAG + 1, len(profiles) - 2))
    distances = (np.sum((profiles[lag:] - profiles[:-lag]) ** 2, axis=1) for lag in lags)
    return np.array([0, *(np.mean(np.minimum(each, 2)) for each in distances)])


def find_bars(odds: Float64s, differences: Float64s, per_bar: int | None) -> tuple[Int64s, Int64s]:
    """Each beat's place and metre, from the log odds of its being a downbeat."""
    if per_bar:
        return decode_bars(odds, {per_bar: 0.0})

    def across_bars(metre: int) -> float:
        """A pattern may take two bars to come round."""
        spans = [span for span in (metre, 2 * metre) if span < len(differences)]
        return NEGLIGIBLE + min((differences[span::span].mean() for span in spans), default=1.0)

    costs = dict(METRES)
    for metre in (3, 5, 6, 7) if len(differences) > 8 else ():
        costs[metre] += REPEAT_WEIGHT * min(across_bars(metre) / across_bars(4) - 1, 0.25)
    costs[6] = max(costs[6], costs[3] + METRES[6])
    return decode_bars(odds + DOWNBEAT_BIAS, costs)


def loop_metres(beats: int) -> dict[int, float]:
    """Those in which a ready-made loop is whole bars, or part of one."""
    return {metre: METRES[metre] for metre in (3, 4, 6) if beats % metre == 0} or {4: 0.0}


def jump_cycle(differences: Float64s, per_bar: int, beats: float, estimated_bpm: float) -> int:
    """The longest of a bar, half a bar and a beat that the source holds about twice.

    At twice the true tempo a bar is really half of one, so two are taken if they differ, or if
    they are short and many. The estimate is 0 for a tempo that was given.
    """
    if estimated_bpm >= FAST_BPM and beats >= 8 * per_bar:
        return 2 * per_bar
    if estimated_bpm >= DOUBTFUL_BPM and beats >= 3.8 * per_bar and len(differences) > 2 * per_bar:
        even, odd = differences[2 * per_bar :: 2 * per_bar], differences[per_bar :: 2 * per_bar]
        if even.mean() + NEGLIGIBLE < HALF_BAR_RATIO * odd.mean():
            return 2 * per_bar
    halves = [per_bar // 2] if per_bar % 2 == 0 else []
    return next((cycle for cycle in [per_bar, *halves] if beats >= 1.9 * cycle), 1)
