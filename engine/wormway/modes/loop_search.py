"""The nearest loop to a query, in the analysis's KD-tree, under a live threshold."""

import math

import numpy as np

from wormway.modes.graph import threshold_among
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Matrix
from wormway.native.structs import Struct
from wormway_analysis.snapshot.schema import LoopTree

NO_LOOP = -1

_MOST_VISITS = 4096  # bounds the worst block; the best so far then stands
_MOST_PENDING = 64  # a search holds one range for each level of the tree
_AUTO_SHARES = (0.25, 0.5, 0.75, 1.0)
_NEAR_ENOUGH = 0.25  # of the length asked for


class LoopSearch(Struct):
    starts: FixedVector[np.int64]
    ends: FixedVector[np.int64]
    costs: FixedVector[np.float32]
    least_costs: FixedVector[np.float32]
    auto_thresholds: FixedVector[np.float64]  # rising
    pending: Matrix[np.float64]  # ranges still to search: low, high, axis, least squared distance


def new_loop_search(tree: LoopTree) -> LoopSearch:
    costs = tree.costs[tree.costs > 0]
    auto = np.array([threshold_among(costs, share) for share in _AUTO_SHARES])
    pending = np.full((_MOST_PENDING, 4), 0.0)
    return LoopSearch(tree.starts, tree.ends, tree.costs, tree.least_costs, auto, pending)


@kernel
def smoothest_near_loop(tree: LoopSearch, start: float, end: float) -> int:
    """For the threshold `auto`: the nearest loop under the lowest that leaves one near enough."""
    found = NO_LOOP
    for threshold in tree.auto_thresholds:
        found = nearest_loop(tree, start, end, threshold)
        if found != NO_LOOP:
            miss = max(abs(tree.starts[found] - start), abs(tree.ends[found] - end))
            if miss <= _NEAR_ENOUGH * (end - start):
                break
    return found


@kernel
def nearest_loop(tree: LoopSearch, start: float, end: float, threshold: float) -> int:
    """The index of the allowed loop that is nearest to (start, end), or NO_LOOP."""
    best, best_distance = NO_LOOP, math.inf
    count = _put_off(tree, 0, 0, len(tree.starts), 0, 0.0)
    for _ in range(_MOST_VISITS):
        if count == 0:
            break
        count -= 1
        entry = tree.pending[count]
        low, high, axis, bound = int(entry[0]), int(entry[1]), int(entry[2]), entry[3]
        node = (low + high) // 2
        if bound >= best_distance or tree.least_costs[node] > threshold:
            continue
        past_start, past_end = start - tree.starts[node], end - tree.ends[node]
        distance = past_start * past_start + past_end * past_end
        if distance < best_distance and tree.costs[node] <= threshold:
            best, best_distance = node, distance
        past = past_end if axis else past_start
        near, far = (low, node), (node + 1, high)
        if past > 0:
            near, far = far, near
        count = _put_off(tree, count, far[0], far[1], 1 - axis, max(bound, past * past))
        count = _put_off(tree, count, near[0], near[1], 1 - axis, bound)
    return best


@kernel
def _put_off(tree: LoopSearch, count: int, low: int, high: int, axis: int, bound: float) -> int:
    if low == high:
        return count
    entry = tree.pending[count]
    entry[0], entry[1], entry[2], entry[3] = low, high, axis, bound
    return count + 1
