"""Units that follow one another through one file, with no sliver among them."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.frames.spectrum import DYNAMIC_RANGE_DB
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.units.summary import unit_loudness

EARLY_SHARE = 0.1  # of a silent unit: a sound may come a little before the cut that marks it


def spaced_starts(cuts: Int64s, start: int, end: int, least: int) -> Int64s:
    """`start`, and those of the rising cuts that leave `least` samples on either side."""
    starts = [start]
    first, stop = np.searchsorted(cuts, [start, end - least + 1])
    for cut in cuts[first:stop].tolist():
        if cut - starts[-1] >= least:
            starts.append(cut)
    return np.array(starts, np.int64)


def after_opening_silence(audio: Float32s, starts: Int64s, end: int) -> Int64s:
    """The starts from the first unit that sounds, as judged against the loudest."""
    lengths = np.diff(starts, append=end)
    levels = unit_loudness(audio, starts, starts + lengths - (EARLY_SHARE * lengths).astype(int))
    return starts[np.argmax(levels > max(levels.max() - DYNAMIC_RANGE_DB, SILENCE_DB)) :]
