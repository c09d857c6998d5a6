"""Kandogan's star coordinates."""

from collections.abc import Sequence

import numpy as np

from wormway_analysis.base.arrays import Float64s


def star_arms(
    count: int, angles: Sequence[float] | None = None, weights: Sequence[float] | None = None
) -> Float64s:
    """The tip of each arm, (count, 2). Angles are degrees anticlockwise from the right."""
    turned = np.radians(np.arange(count) * 360 / count if angles is None else angles)
    lengths = np.ones(count) if weights is None else np.asarray(weights, float)
    return np.column_stack([lengths * np.cos(turned), lengths * np.sin(turned)])


def star_coordinates(values: Float64s, arms: Float64s) -> Float64s:
    """A point for each row of (units, arms). Each arm pulls by the unit's rank, less a half.

    Equal values share a rank, so a descriptor that never varies pulls nowhere.
    """
    pulls = np.empty(values.shape)
    for arm, column in enumerate(values.T):
        rising = np.sort(column)
        below, up_to = np.searchsorted(rising, column), np.searchsorted(rising, column, "right")
        pulls[:, arm] = (below + up_to - len(column)) / (2 * max(len(column) - 1, 1))
    return pulls @ arms
