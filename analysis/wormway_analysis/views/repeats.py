"""The passages that repeat in a string of symbols, after Wattenberg's "Arc diagrams"."""

from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.views.thinning import greatest

_EXACT_UP_TO = 16  # symbols; past this, only lengths that double are searched
_SPARE = 4  # times as many are kept as are wanted, since some are struck out later

_Names = list[tuple[int, Int32s]]  # for some lengths, a number for the passage at each place


class Repeats(NamedTuple):
    """Arcs, longest passage first. Each joins `length` units to the next place where they recur."""

    firsts: Int64s
    seconds: Int64s
    lengths: Int64s


def repeats(symbols: Int32s, most: int = 400) -> Repeats:
    """The longest of the essential matching pairs.

    Such a pair doesn't overlap, can't be made longer, and has no third copy between. Where a
    passage repeats back to back, each copy is joined to the next, and no other arc crosses a joint.
    """
    starts, lags, lengths = _matches(symbols)[:, : _SPARE * most]
    arcs = np.maximum(lengths // lags, 1)
    match = np.repeat(np.arange(len(arcs)), arcs)
    firsts = starts[match] + (np.arange(len(match)) - (np.cumsum(arcs) - arcs)[match]) * lags[match]
    pairs = np.stack([firsts, firsts + lags[match], np.minimum(lengths, lags)[match]])
    pairs = pairs[:, greatest(pairs[2], _SPARE * most)]

    for start, period, joints in np.column_stack([starts, lags, arcs])[lengths >= lags]:
        first, last = pairs[0] - start, pairs[1] + pairs[2] - 1 - start
        inside = (first >= 0) & (last < (joints + 1) * period)
        pairs = pairs[:, ~(inside & (first // period != last // period) & (pairs[2] < period))]
    return Repeats(*pairs[:, :most])


def _matches(symbols: Int32s) -> Int64s:
    """Rows of start, lag and length, longest first: stretches that equal what comes a lag later."""
    names = _name_passages(symbols)
    found = []
    for _, numbers in names:
        order = np.argsort(numbers, kind="stable")
        recurs = numbers[order[:-1]] == numbers[order[1:]]
        lags = np.zeros(len(numbers), np.int64)
        lags[order[:-1][recurs]] = np.diff(order)[recurs]
        places = np.flatnonzero((lags > 0) & (np.diff(lags, prepend=0) != 0))
        found.append(places * len(symbols) + lags[places])
    places, lags = np.divmod(np.unique(np.concatenate(found)), len(symbols))
    starts, ends = _extend(names, places, lags, -1), _extend(names, places, lags, 1)
    _, distinct = np.unique(starts * len(symbols) + lags, return_index=True)
    matches = np.stack([starts, lags, ends - starts])[:, distinct]
    return matches[:, greatest(matches[2], len(distinct))]


def _name_passages(symbols: Int32s) -> _Names:
    """Equal passages get equal numbers. It stops at the first length at which none recurs."""
    length, numbers = 1, symbols
    names = [(length, numbers)]
    while len(numbers) > (step := 1 if length < _EXACT_UP_TO else length):
        both = numbers[:-step].astype(np.int64) * (int(numbers.max()) + 1) + numbers[step:]
        kinds, inverse = np.unique(both, return_inverse=True)
        if len(kinds) == len(both):
            break
        length, numbers = length + step, inverse.astype(np.int32)
        names.append((length, numbers))
    return names


def _extend(names: _Names, places: Int64s, lags: Int64s, direction: int) -> Int64s:
    """Move each place for as long as the symbols that it passes recur a lag later."""
    places = places.copy()
    for length, numbers in reversed(names):
        passed = places - length if direction < 0 else places
        able = np.flatnonzero((passed >= 0) & (passed + lags < len(numbers)))
        same = numbers[passed[able]] == numbers[passed[able] + lags[able]]
        places[able[same]] += direction * length
    return places
