"""The nearest of the analysis's loops to a query, under a live threshold."""

import numpy as np

from wormway.modes.common.graph import threshold_among
from wormway.modes.common.nearest import NO_POINT, Tree, nearest, new_tree
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.parameters import AUTO
from wormway_analysis.snapshot.schema import LoopTree

_AUTO_SHARES = (0.25, 0.5, 0.75, 1.0)
_NEAR_ENOUGH = 0.25  # of the length asked for


class LoopSearch(Struct):
    tree: Tree  # of points (start, end)
    auto_thresholds: FixedVector[np.float64]  # rising
    auto: float = AUTO  # the last of them that was needed


def new_loop_search(loops: LoopTree) -> LoopSearch:
    costs, points = loops.costs[loops.costs > 0], np.column_stack([loops.starts, loops.ends])
    auto = np.array([threshold_among(costs, share) for share in _AUTO_SHARES])
    return LoopSearch(new_tree(points.astype(float), loops.costs, loops.least_costs), auto)


@kernel
def nearest_loop(search: LoopSearch, start: float, end: float, threshold: float) -> int:
    """An index of the tree, or NO_POINT. `auto` is the lowest threshold that leaves one near."""
    tree, found = search.tree, NO_POINT
    tree.query[0], tree.query[1] = start, end
    for auto in search.auto_thresholds:
        found = nearest(tree, auto if threshold == AUTO else threshold)
        if threshold != AUTO:
            break
        search.auto = auto
        if found != NO_POINT:
            miss = max(abs(tree.points[found, 0] - start), abs(tree.points[found, 1] - end))
            if miss <= _NEAR_ENOUGH * (end - start):
                break
    return found
