"""The best edits that really differ."""

from collections.abc import Callable, Sequence

import numpy as np

from wormway.features.fit.plan import Fit
from wormway.route_planning.crossings import Seams
from wormway_analysis.base.arrays import Float64s

_OTHER_SHARE = 0.15  # of a cue is other material than in any earlier one
_OF_THE_CHANGE = 0.4  # or, of what is cut or repeated, if that is less
_TRIES, _BINS = 6, 2048  # in a row, that find nothing new


def variations(
    first: Fit, plan: Callable[[Sequence[Seams]], Fit | None], count: int, length: int
) -> list[Fit]:
    """Up to `count`. `plan` is given the jumps that have been taken, which then cost more."""
    fits, taken, failures = [first], [first.jumps_made()], 0
    least = max(min(_OTHER_SHARE * first.samples, _OF_THE_CHANGE * abs(length - first.samples)), 1)
    while len(fits) < count and failures < _TRIES and len(taken[-1]) and (fit := plan(taken)):
        taken.append(fit.jumps_made())
        others = (abs(_material(fit, length) - _material(each, length)).sum() / 2 for each in fits)
        is_new = min(others) >= least
        fits, failures = [*fits, fit] if is_new else fits, 0 if is_new else failures + 1
    return fits


def _material(fit: Fit, length: int) -> Float64s:
    """The samples that it plays of each part of the source."""
    edges = np.linspace(0, length, _BINS + 1)
    return np.diff(sum(edges.clip(runs[0][0], runs[-1][1]) for runs in fit.passages()))
