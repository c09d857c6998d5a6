"""The checks of shape, range and order that all parts of a snapshot share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.snapshot.records import require

_FINITE = float(np.finfo(np.float32).max)


def check_rising(values: NDArray[Any], path: str, low: float, high: float) -> None:
    check_values(values, path, (None,), low, high)
    require((values[:-1] < values[1:]).all(), path, "rise")


def check_values(
    values: NDArray[Any],
    path: str,
    shape: tuple[int | None, ...],
    low: float = -_FINITE,
    high: float = _FINITE,
) -> None:
    """None in `shape` allows any length. NaN fails, because `min` passes it on."""
    fits = values.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    )
    require(fits, path, f"have the shape {shape}, not {values.shape}")
    if values.size:
        check_number(values.min().item(), path, low, high)
        check_number(values.max().item(), path, low, high)


def check_number(value: float, path: str, low: float, high: float) -> None:
    require(low <= value <= high, path, f"be from {low:.10g} to {high:.10g}, not {value}")
