"""A priority queue over a row of keys, in which a run of neighbouring keys is cheap to change.

For n keys the tree is an array of 2n. The keys are its second half, and node i holds the lesser of
nodes 2i and 2i + 1, so node 1 holds the least of all.
"""

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.jit import inlined

ROOT = 1


@inlined()
def replay(tree: Float32s, first: int, last: int) -> None:
    """Bring the tree up to date after a change in the nodes from `first` to `last`, inclusive."""
    while last > ROOT:
        first, last = max(first // 2, ROOT), last // 2
        for node in range(last, first - 1, -1):
            tree[node] = min(tree[2 * node], tree[2 * node + 1])


@inlined()
def winner(tree: Float32s, coins: int) -> int:
    """The node of the least key. The bits of `coins` settle ties, one for each round."""
    node = ROOT
    while 2 * node < len(tree):
        left, right = tree[2 * node], tree[2 * node + 1]
        node = 2 * node + (coins & 1 if left == right else int(right < left))
        coins >>= 1
    return node
