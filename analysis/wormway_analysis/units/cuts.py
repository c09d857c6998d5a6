"""Where each method would cut the source. `tiling` then makes units of the cuts."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.snapshot.schema import SILENCE_DB, Beat

MAX_PARTS = 8  # that a unit may be as long as, and still be left whole
LOUD_DB = 40.0  # under a file's loudest frame


def beat_cuts(beat: Beat) -> Int64s:
    return np.asarray(np.rint(beat.times), np.int64)


def uniform_cuts(start: int, end: int, length: float) -> Int64s:
    return np.asarray(np.rint(np.arange(start, end, length)), np.int64)


def divide_long_units(
    starts: Int64s, end: int, length: float, loudness: Float32s, hop: int
) -> Int64s:
    """The starts of a file, with long units cut into parts of about `length`.

    So rain or a drone can be recombined. A part must be loud: a hit keeps its tail and its pause.
    """
    spans = np.diff(starts, append=end)
    long = spans > MAX_PARTS * length
    parts = [
        np.linspace(start, start + span, round(span / length), endpoint=False)[1:]
        for start, span in zip(starts[long], spans[long], strict=True)
    ]
    cuts = np.concatenate([[], *parts]).astype(np.int64)
    loudest = loudness[starts[0] // hop : -(-end // hop)].max()
    middles = loudness[(cuts + int(length / 2)) // hop]
    return np.union1d(starts, cuts[middles > max(loudest - LOUD_DB, SILENCE_DB)])


def bar_places(starts: Int64s, ends: Int64s, beat: Beat) -> Int64s:
    """By each unit's middle, since it may have taken in a sliver of the next or the last beat."""
    beats = np.searchsorted(beat.times, (starts + ends) / 2, "right") - 1
    return (beats - beat.downbeat) % beat.per_bar
