"""From units and viewpoints to an alphabet and its oracle, tuning the viewpoints left open."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.snapshot.records import rows_of
from wormway_analysis.snapshot.unit_schema import Oracle, Segments, Viewpoints
from wormway_analysis.structure.labels import in_order_of_appearance
from wormway_analysis.structure.oracle import factor_oracle, grow_oracle, suffix_links_of
from wormway_analysis.structure.viewpoints import ANY_DIRECTION, Categories, FixedViewpoints, Traits

T = TypeVar("T")

DIAMETERS = (ANY_DIRECTION, 1.3, 0.9, 0.6, 0.4, 0.2, 0.1, 0.05, 0.02)
QUANTILES = (1, 2, 3, 4)
LEAST_SIZE = 2  # a greater one could only turn repeats into outliers
PASSAGES = 4
PASSAGE_UNITS = 96

ENOUGH_JUMPS = 48
ENOUGH_FOR_EACH = 2  # state; asking more of a short source would leave it no viewpoint
ENOUGH_STATES = 0.75  # the share that have a jump


class OracleBuilder:
    """Builds the oracles of one source. Any thread may call it; its heavy parts free the GIL."""

    def __init__(self, segments: Segments) -> None:
        traits = Traits.of(segments)
        units = excerpt(len(segments.starts))
        is_whole = len(units) == len(segments.starts)
        self._per_bar = segments.per_bar
        self._whole = Categories(traits)
        self._excerpt = self._whole if is_whole else Categories(rows_of(traits, units))

    def oracle(self, viewpoints: Viewpoints) -> Oracle:
        """The oracle under these viewpoints. Those that are None are tuned, given the others."""
        choice = self._settle(viewpoints)
        return factor_oracle(self._symbols(choice), Viewpoints(**choice._asdict()))

    def _settle(self, viewpoints: Viewpoints) -> FixedViewpoints:
        _check(viewpoints)
        if None not in vars(viewpoints).values():
            return FixedViewpoints(**vars(viewpoints))
        # What suits the excerpt may be too fine for the rest of the source.
        tried: dict[FixedViewpoints, float] = {}
        for choice in tune(viewpoints, self._excerpt, self._per_bar):
            tried[choice] = playability(suffix_links_of(self._symbols(choice)))
            if tried[choice] == 1:
                break
        return max(tried, key=tried.__getitem__)

    def _symbols(self, choice: FixedViewpoints) -> Int32s:
        return in_order_of_appearance(self._whole.codes(choice))


def _check(viewpoints: Viewpoints) -> None:
    for name, value in vars(viewpoints).items():
        least = 0 if name in ("harmony", "timbre") else 1
        if value is not None and not value >= least:
            raise WormwayError(f"{name} is {value}, but must be {least} or more.")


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


@compiled()
def information_rate(repeat_lengths: Int32s, places: int) -> float:
    """The bits a unit that knowing the past saves (Dubnov, Assayag and Cont).

    The string is cut into blocks, each a new symbol or the longest repeat that starts there. A unit
    alone costs the choice of a symbol; a block costs the choice of an earlier block. The place in
    the bar, one of `places`, is known and narrows both choices: else counting beats would pass for
    structure.
    """
    count = len(repeat_lengths) - 1
    saved, symbols, blocks, start = 0.0, 0, 0, 0
    while start < count:
        length = 1
        if repeat_lengths[start + 1] == 0:
            symbols += 1
        while start + length < count and repeat_lengths[start + length + 1] > length:
            length += 1
        blocks += 1
        alone, as_block = np.log2(symbols / places), np.log2(max(blocks / places, 1.0))
        saved += max(length * alone - as_block, 0.0)
        start += length
    return saved / count


@inlined()
def count_jumps(suffix_links: Int32s) -> Int32s:
    """For each state, how many others lie on its suffix chain or link to a state of that chain.

    State 0 shares no context with any, and no unit follows the last state, so neither counts.
    """
    last = len(suffix_links) - 1
    related = np.zeros(last + 1, np.int32)
    for state in range(1, last):
        if suffix_links[state] > 0:
            related[suffix_links[state]] += 1
    for state in range(1, last + 1):
        if suffix_links[state] > 0:
            related[state] += related[suffix_links[state]]
    # A root stands in for the state that mustn't count itself, but the last was never counted.
    related[last] += suffix_links[last] > 0
    return related


@compiled(allocates=True)
def playability(suffix_links: Int32s) -> float:
    """From 0 for an oracle with no jump, to 1 for one with enough, from enough of its states."""
    total, states = 0, 0
    for jumps in count_jumps(suffix_links):
        total += jumps
        states += jumps > 0
    share = states / (len(suffix_links) - 1)
    enough = min(ENOUGH_JUMPS, ENOUGH_FOR_EACH * len(suffix_links))
    return min(total / enough, 1.0) * min(share / ENOUGH_STATES, 1.0)
