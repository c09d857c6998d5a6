"""Finding the units whose value lies near a wanted one, and comparing how units sound."""

import math

import numpy as np
from numpy.typing import NDArray

from wormway.dsp.source import count_up_to
from wormway.modes.common.contract import Materials
from wormway.native.compiler import inner_loop, kernel
from wormway_analysis.base.arrays import Float32s, Float64s

WINDOW = 0.1  # either side, on a scale from 0 to 1


def ranks(values: NDArray[np.floating]) -> Float64s:
    """From 0 to 1 by order, so that every part of a control's range has units in it."""
    return np.asarray(np.argsort(np.argsort(values, kind="stable")) / max(len(values) - 1, 1))


def loudness_by_band(materials: Materials) -> Float32s:
    """The Bark spectra, on a scale near to how loud each band sounds."""
    return materials.snapshot.unit_analysis.segments.descriptors.bark ** np.float32(0.25)


@kernel
def window_width(rising: Float64s, wanted: float) -> float:
    """How far either side to look: an empty window widens to the nearest value."""
    above = min(count_up_to(rising, wanted), len(rising) - 1)
    gap: float = min(abs(rising[above] - wanted), abs(rising[max(above - 1, 0)] - wanted))
    return max(WINDOW, gap + 1e-9)


@kernel
def window_of_ranks(count: int, wanted: float, least: int) -> tuple[int, int]:
    """The first index and the size of the window, among so many values that `ranks` would give.

    One that holds fewer than `least` widens to the nearest.
    """
    first = math.ceil(max(wanted - WINDOW, 0.0) * (count - 1))
    size, least = int(min(wanted + WINDOW, 1.0) * (count - 1)) - first + 1, min(least, count)
    if size >= least:
        return first, size
    return min(max(round(wanted * (count - 1)) - least // 2, 0), count - least), least


@inner_loop
def squared_distance(a: Float32s, b: Float32s) -> float:
    total = np.float32(0)
    for i in range(len(a)):
        total += (a[i] - b[i]) * (a[i] - b[i])
    return np.float64(total)
