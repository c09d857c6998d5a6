"""The Factor Oracle (Allauzen, Crochemore and Raffinot), with Lefebvre and Lecroq's lengths."""

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.snapshot.unit_schema import Oracle, Viewpoints


def factor_oracle(symbols: Int32s, viewpoints: Viewpoints) -> Oracle:
    """The automaton of a string of symbols, which may be any numbers from 0 up."""
    suffix_links, repeat_lengths, origins, targets = grow_oracle(symbols.astype(np.int64))
    states = np.arange(len(suffix_links), dtype=np.int32)
    reverse = _rows(suffix_links[1:], states[1:], len(states))
    forward = _rows(np.append(states[:-1], origins), np.append(states[1:], targets), len(states))
    return Oracle(viewpoints, symbols, suffix_links, repeat_lengths, *reverse, *forward)


def suffix_links_of(symbols: Int32s) -> Int32s:
    return grow_oracle(symbols.astype(np.int64))[0]


@compiled(allocates=True)
def grow_oracle(symbols: Int64s) -> tuple[Int32s, Int32s, Int32s, Int32s]:
    """Suffix links, repeat lengths, and the origins and targets of the forward links that skip."""
    count = len(symbols)
    suffix_links = np.full(count + 1, -1, np.int32)
    lengths = np.zeros(count + 1, np.int32)
    # Fewer links skip than there are symbols. Each keeps the context that its origin shares with
    # the state before its target, which spares a second walk down the suffix chain.
    origins = np.empty(count, np.int32)
    targets = np.empty(count, np.int32)
    contexts = np.empty(count, np.int32)
    skips: dict[int, int] = {}  # by symbol and origin
    made = 0
    for last in range(count):
        symbol, new = symbols[last], last + 1
        suffix_links[new] = 0
        state, shared = suffix_links[last], lengths[last]
        while state >= 0:
            if symbols[state] == symbol:
                suffix_links[new], lengths[new] = state + 1, shared + 1
                break
            key = symbol * count + state
            if key in skips:
                skip = skips[key]
                suffix_links[new], lengths[new] = targets[skip], min(shared, contexts[skip]) + 1
                break
            skips[key] = made
            origins[made], targets[made], contexts[made] = state, new, shared
            made += 1
            state, shared = suffix_links[state], min(shared, lengths[state])
    return suffix_links, lengths, origins[:made], targets[:made]


def _rows(origins: Int32s, targets: Int32s, states: int) -> tuple[Int32s, Int64s]:
    """Links grouped by origin, each group in the order given, and the bounds of the groups."""
    bounds = np.append(0, np.cumsum(np.bincount(origins, minlength=states)))
    return targets[np.argsort(origins, kind="stable")], bounds
