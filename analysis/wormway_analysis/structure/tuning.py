"""Choosing the viewpoints that the player left open."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from wormway_analysis.base.arrays import Int64s
from wormway_analysis.snapshot.unit_schema import Viewpoints
from wormway_analysis.structure.categories import Categories, FixedViewpoints
from wormway_analysis.structure.merit import information_rate, playability
from wormway_analysis.structure.oracle import grow_oracle
from wormway_analysis.structure.viewpoints import ANY_DIRECTION

T = TypeVar("T")

DIAMETERS = (ANY_DIRECTION, 1.3, 0.9, 0.6, 0.4, 0.2, 0.1, 0.05, 0.02)
QUANTILES = (1, 2, 3, 4)
LEAST_SIZE = 2  # a greater one could only turn repeats into outliers
PASSAGES = 4
PASSAGE_UNITS = 96


class _Merit(NamedTuple):
    """Compared in this order."""

    playability: float
    meter: int
    information_rate: float
    symbols: int


def excerpt(units: int) -> Int64s:
    """The units to tune on: all, or passages spread over a long source, which bounds the cost."""
    if units <= PASSAGES * PASSAGE_UNITS:
        return np.arange(units)
    starts = np.linspace(0, units - PASSAGE_UNITS, PASSAGES).astype(np.int64)
    return np.add.outer(starts, np.arange(PASSAGE_UNITS)).ravel()


def tune(wanted: Viewpoints, categories: Categories, per_bar: int) -> list[FixedViewpoints]:
    """The playable choice with the highest information rate, then ever coarser ones in reserve."""
    others = (
        _options(wanted.harmony, DIAMETERS),
        _options(wanted.timbre, DIAMETERS),
        _options(wanted.dynamics, QUANTILES),
        _options(wanted.least_size, [LEAST_SIZE]),
    )
    meters = [meter for meter in range(per_bar, 0, -1) if per_bar % meter == 0]
    merits: dict[FixedViewpoints, _Merit] = {}
    for meter in _options(wanted.meter, meters):
        for choice in itertools.starmap(FixedViewpoints, itertools.product([meter], *others)):
            merits[choice] = _merit(choice, categories)
        if max(merits.values()).playability == 1:
            break
    shortlist: list[FixedViewpoints] = []
    for choice in sorted(merits, key=merits.__getitem__, reverse=True):
        if not shortlist or 2 * merits[choice].symbols <= merits[shortlist[-1]].symbols:
            shortlist.append(choice)
    return shortlist


def _options(fixed: T | None, candidates: Sequence[T]) -> Sequence[T]:
    return candidates if fixed is None else [fixed]


def _merit(choice: FixedViewpoints, categories: Categories) -> _Merit:
    suffix_links, lengths, _, _ = grow_oracle(categories.codes(choice))
    return _Merit(
        playability(suffix_links),
        choice.meter,
        information_rate(lengths, choice.meter),
        int(np.count_nonzero(suffix_links == 0)),
    )
