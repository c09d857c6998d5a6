"""What makes one alphabet better than another, read from the oracle that it gives."""

import numpy as np

from wormway_analysis.base.arrays import Int32s
from wormway_analysis.base.jit import compiled, inlined

ENOUGH_JUMPS = 48
ENOUGH_FOR_EACH = 2  # state; asking more of a short source would leave it no viewpoint
ENOUGH_STATES = 0.75  # the share that have a jump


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
