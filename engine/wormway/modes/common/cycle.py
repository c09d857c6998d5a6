"""Closing a walk that has no randomness into a fixed cycle.

Left to itself, a walk that remembers its links can take minutes to repeat. Here it repeats as soon
as it comes back to a frame that it left long enough ago.
"""

import numpy as np

from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct

_LONGEST = 4096  # steps; a walk that has not come back by then is closed all the same


class Cycle(Struct):
    path: Vector[np.int32]
    length: int = 0
    first: int = -1  # where in `path` the cycle begins, once it is closed
    cursor: int = 0


def new_cycle() -> Cycle:
    return Cycle(np.full(_LONGEST, 0, np.int32))


@kernel
def reopen(cycle: Cycle) -> None:
    cycle.length, cycle.first = 0, -1


@kernel
def is_closed(cycle: Cycle) -> bool:
    return cycle.first >= 0


@kernel
def extend(cycle: Cycle, frame: int, shortest: int) -> None:
    """Add the walk's next frame, or close the cycle on it."""
    for index in range(cycle.length - max(shortest, 1) + 1):
        if cycle.path[index] == frame:
            cycle.first = cycle.cursor = index  # the latest such visit makes the shortest cycle
    if not is_closed(cycle):
        cycle.path[cycle.length] = frame
        cycle.length += 1
        if cycle.length == len(cycle.path):
            cycle.first, cycle.cursor = 0, cycle.length - 1


@kernel
def go_round(cycle: Cycle) -> int:
    cycle.cursor = cycle.cursor + 1 if cycle.cursor + 1 < cycle.length else cycle.first
    return int(cycle.path[cycle.cursor])
