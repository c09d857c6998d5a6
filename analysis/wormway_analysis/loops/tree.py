"""Laying loops out as the KD-tree that `LoopTree` describes."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.snapshot.schema import LoopTree

_DEEPEST = 64  # halvings


def loop_tree(starts: Int64s, ends: Int64s, costs: Float32s) -> LoopTree:
    """The tree of these loops. One that is given twice is kept once, at its least cost."""
    keys = starts.astype(np.int64) * (int(ends.max(initial=0)) + 1) + ends
    by_key = np.argsort(keys)
    firsts = np.flatnonzero(np.diff(keys[by_key], prepend=-1))
    costs = np.minimum.reduceat(costs[by_key], firsts).astype(np.float32)
    starts, ends = (points[by_key[firsts]].astype(np.int64) for points in (starts, ends))
    orders = np.stack([np.arange(len(starts)), np.argsort(ends)])
    least_costs = np.empty_like(costs)
    _split(orders, costs, least_costs, np.empty_like(orders), np.empty((_DEEPEST, 3), np.int64))
    return LoopTree(starts[orders[0]], ends[orders[0]], costs[orders[0]], least_costs)


@compiled()
def _split(
    orders: Int64s, costs: Float32s, least_costs: Float32s, spare: Int64s, pending: Int64s
) -> None:
    """Turn the loops' order by start and their order by end into the tree's, in both rows.

    Each range stays sorted both ways, so its median is simply its middle.
    """
    ranks, unsplit, count = spare[0], spare[1], 1
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(costs), 0
    while count:
        count -= 1
        low, high, axis = pending[count, 0], pending[count, 1], pending[count, 2]
        if low == high:
            continue
        middle = (low + high) // 2
        least = costs[orders[axis, low]]
        for place in range(low, high):
            ranks[orders[axis, place]] = place
            least = min(least, costs[orders[axis, place]])
            unsplit[place] = orders[1 - axis, place]
        least_costs[middle] = least
        left, right = low, middle + 1
        for place in range(low, high):
            loop = unsplit[place]
            before, after = ranks[loop] < middle, ranks[loop] > middle
            orders[1 - axis, left if before else right if after else middle] = loop
            left += before
            right += after
        pending[count, 1], pending[count, 2], pending[count + 1, 2] = middle, 1 - axis, 1 - axis
        pending[count + 1, 0], pending[count + 1, 1] = middle + 1, high
        count += 2
