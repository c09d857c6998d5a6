"""How alike every two units are (section 6 of earGram)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.structure.scaling import scaled_points
from wormway_analysis.views.thinning import bounds_of


class Similarity(NamedTuple):
    bounds: Int64s  # (cells + 1,): the first unit of each row or column, and the count of units
    matrix: Float32s  # (cells, cells): 1 for the same, and about 0.4 for two taken at random


def unit_similarity(descriptors: Descriptors, names: Sequence[str], most: int = 512) -> Similarity:
    """exp(−d²/2), where the `names` share a variance of 1. Past `most`, neighbours are averaged."""
    points = scaled_points(descriptors, names)
    bounds = bounds_of(len(points), most)
    points = np.add.reduceat(points, bounds[:-1]) / np.diff(bounds)[:, None]
    points /= max(np.sqrt(points.var(axis=0).sum()), 1e-3)  # averages lie closer together
    squares = np.vecdot(points, points)
    distances = np.maximum(squares[:, None] + squares - 2 * points @ points.T, 0)
    return Similarity(bounds, np.exp(-distances / 2).astype(np.float32))
