"""Sections: runs of bars that belong together, with one label for those that repeat."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s
from wormway_analysis.snapshot.schema import Sections


def find_sections(
    times: Float64s, places: NDArray[np.integer], profiles: Float32s, edges: Sequence[int]
) -> Sections:
    """From the rows of a `Beat`. `edges` has each file's start, and the source's end."""
    starts = np.array(edges[:-1], np.int64)
    return Sections(starts, label_sections(starts, times, places, profiles))


def label_sections(
    starts: Int64s, times: Float64s, places: NDArray[np.integer], profiles: Float32s
) -> Int32s:
    return np.arange(len(starts), dtype=np.int32)
