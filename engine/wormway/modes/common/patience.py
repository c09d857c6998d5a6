"""How long a walk that is due to jump holds out for a better seam."""

from wormway.dsp.rng import Rng, uniform
from wormway.native.compiler import kernel

MOST_PATIENCE = 0.3  # of `min_duration`, waited on top by chance, or few links make a fixed cycle
LONGEST_HOLDING_OUT = 1.0  # seconds

_STANDARD_KEPT, _NEAR_ENOUGH = 0.998, 0.05


@kernel
def draw_patience(rng: Rng) -> float:
    """How many times `min_duration` to play on for."""
    return 1.0 + MOST_PATIENCE * uniform(rng)


@kernel
def standard_after(standard: float, match: float) -> float:
    """How well the best seams of late would have matched, once this one has been auditioned."""
    return max(match, standard * _STANDARD_KEPT)


@kernel
def meets_standard(match: float, standard: float, overdue: float) -> bool:
    """Ask for a seam like the best of late, and for less as `overdue` goes from 0 to 1."""
    return overdue >= 1 or match >= standard * (1 - overdue * overdue) - _NEAR_ENOUGH
