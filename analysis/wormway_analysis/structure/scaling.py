"""Descriptors as points of one space, in which each counts alike."""

from collections.abc import Callable, Sequence

import numpy as np

from wormway_analysis.base.arrays import Float64s
from wormway_analysis.snapshot.unit_schema import Descriptors

BARK_FLOOR = 1e-8  # of the strongest band's power
PITCH_CORNER = 100.0  # Hz: the scale is linear below, so that 0 for "no pitch" has a place
CONSTANT = 1e-5  # a deviation below this share of a descriptor's size is rounding error


def _log_power(power: Float64s) -> Float64s:
    return np.log(power / (power.max() or 1) + BARK_FLOOR)


def _log_frequency(hertz: Float64s) -> Float64s:
    return np.arcsinh(hertz / PITCH_CORNER)


# On a linear scale, a few extreme units would take up the whole range of these.
_WARPS: dict[str, Callable[[Float64s], Float64s]] = {
    "bark": _log_power,
    "fundamental": _log_frequency,
    "centroid": _log_frequency,
    "spread": _log_frequency,
    "rolloff": _log_frequency,
    "skewness": np.arcsinh,
    "kurtosis": np.arcsinh,
}


def scaled_points(descriptors: Descriptors, names: Sequence[str]) -> Float64s:
    """A row for each unit. Each descriptor that varies has an equal share of a variance of 1."""
    columns = [_standardised(name, getattr(descriptors, name).astype(np.float64)) for name in names]
    varying = sum(bool(column.any()) for column in columns)
    points: Float64s = np.hstack(columns) / np.sqrt(max(varying, 1))
    return points


def _standardised(name: str, values: Float64s) -> Float64s:
    """One scale for all of a descriptor's columns, which keeps its own geometry."""
    values = _WARPS.get(name, np.asarray)(values).reshape(len(values), -1)
    deviation = np.sqrt(values.var(axis=0).sum())
    if deviation <= CONSTANT * np.abs(values).max():
        return np.zeros_like(values)
    standard: Float64s = (values - values.mean(axis=0)) / deviation
    return standard
