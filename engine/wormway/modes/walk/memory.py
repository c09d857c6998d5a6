"""Where a walk has been: its latest landings, and the wear of each part."""

import numpy as np

from wormway.dsp.source import Source
from wormway.modes.common.graph import carried_frame
from wormway.modes.common.wear import Wear, new_wear, resume_wear
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Bools

_SLOTS = 4096  # so the memory's size doesn't grow with the source
_NEVER = 2**40  # ticks


class Memory(Struct):
    wear: Wear
    frames: Vector[np.int64]  # a landing takes the slot of its frame, modulo their number
    ticks: Vector[np.int64]
    tick: int = 0  # one for each hop of playing


def new_memory(audible: Bools) -> Memory:
    return Memory(new_wear(audible), np.full(_SLOTS, -1, np.int64), np.full(_SLOTS, 0, np.int64))


@kernel
def remember(memory: Memory, frame: int, tick: int) -> None:
    memory.frames[frame % _SLOTS], memory.ticks[frame % _SLOTS] = frame, tick


@kernel
def ticks_since(memory: Memory, frame: int) -> int:
    """Since the last landing on a frame."""
    slot = frame % _SLOTS
    return int(memory.tick - memory.ticks[slot]) if memory.frames[slot] == frame else _NEVER


@kernel
def resume_memory(memory: Memory, old: Memory, source: Source, grown: Source) -> None:
    memory.tick = old.tick
    for slot in range(_SLOTS):
        frame = carried_frame(source, grown, old.frames[slot]) if old.frames[slot] >= 0 else -1
        if frame >= 0:
            remember(memory, frame, old.ticks[slot])
    resume_wear(memory.wear, old.wear, source, grown)
