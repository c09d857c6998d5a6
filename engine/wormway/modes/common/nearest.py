"""The nearest point to a query, in a KD-tree that needs no pointers.

The node of the index range [low, high) is its middle, and its children are the ranges on either
side. The root splits on the first axis, its children on the second, and so on round.
"""

import math

import numpy as np

from wormway.native.compiler import kernel, shared_kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s

NO_POINT = -1

_MOST_VISITS = 4096  # bounds the worst block; the best so far then stands
_MOST_PENDING = 64  # a search holds one range for each level of the tree


class Tree(Struct):
    points: FixedMatrix[np.float64]  # (points, axes), in the tree's order
    costs: FixedVector[np.float32]  # a point is allowed while its cost is within the threshold
    least_costs: FixedVector[np.float32]  # of each node's range
    query: Vector[np.float64]
    pending: Matrix[np.float64]  # ranges still to search: low, high, axis, least squared distance


def new_tree(points: Float64s, costs: Float32s, least_costs: Float32s) -> Tree:
    query, pending = np.full(points.shape[1], 0.0), np.full((_MOST_PENDING, 4), 0.0)
    return Tree(np.ascontiguousarray(points, float), costs, least_costs, query, pending)


def tree_order(points: Float64s) -> Int64s:
    """The order that makes these points a tree. One sort settles a whole level."""
    order, lows, highs = np.arange(len(points)), np.array([0]), np.array([len(points)])
    is_cut = np.zeros(len(points) + 1, bool)
    for depth in range(len(points).bit_length()):
        order = order[np.lexsort((points[order, depth % points.shape[1]], is_cut.cumsum()[:-1]))]
        middles = (lows + highs) // 2
        is_cut[middles] = is_cut[middles + 1] = True
        lows, highs = np.append(lows, middles + 1), np.append(middles, highs)
        lows, highs = lows[lows < highs], highs[lows < highs]
    return order


def least_costs_of(costs: Float32s) -> Float32s:
    """Of each node's range."""
    least, padded = costs.copy(), np.append(costs, np.inf)
    lows, highs = np.array([0]), np.array([len(costs)])
    for _ in range(len(costs).bit_length()):
        middles = (lows + highs) // 2
        least[middles] = np.minimum.reduceat(padded, np.column_stack([lows, highs]).ravel())[::2]
        lows = np.column_stack([lows, middles + 1]).ravel()
        highs = np.column_stack([middles, highs]).ravel()
        lows, highs = lows[lows < highs], highs[lows < highs]
    return least


@shared_kernel
def nearest(tree: Tree, threshold: float) -> int:
    """The index of the allowed point that is nearest to `tree.query`, or NO_POINT."""
    best, best_distance, axes = NO_POINT, math.inf, len(tree.query)
    count = _put_off(tree, 0, 0, len(tree.points), 0, 0.0)
    for _ in range(_MOST_VISITS):
        if count == 0:
            break
        count -= 1
        entry = tree.pending[count]
        low, high, axis, bound = int(entry[0]), int(entry[1]), int(entry[2]), entry[3]
        node = (low + high) >> 1
        if bound >= best_distance or tree.least_costs[node] > threshold:
            continue
        distance = 0.0
        for each in range(axes):
            gap = tree.query[each] - tree.points[node, each]
            distance += gap * gap
        if distance < best_distance and tree.costs[node] <= threshold:
            best, best_distance = node, distance
        past, next_axis = tree.query[axis] - tree.points[node, axis], (axis + 1) % axes
        near, far = (low, node), (node + 1, high)
        if past > 0:
            near, far = far, near
        count = _put_off(tree, count, far[0], far[1], next_axis, max(bound, past * past))
        count = _put_off(tree, count, near[0], near[1], next_axis, bound)
    return best


@kernel
def _put_off(tree: Tree, count: int, low: int, high: int, axis: int, bound: float) -> int:
    if low == high:
        return count
    entry = tree.pending[count]
    entry[0], entry[1], entry[2], entry[3] = low, high, axis, bound
    return count + 1
