"""How much each part of a source has been heard lately, so that a walk can avoid being trapped.

Playing a part once adds 1 to its wear, which halves in the time that all of the sound would take.
A walk that roams evenly leaves about 1.4 everywhere.
"""

import numpy as np

from wormway.dsp.source import Source
from wormway.modes.common.graph import carried_frame
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Bools

WORN = 2.5
NEGLECTED = 0.15

_AT_FIRST = 0.5
_NEGLECTED_SHARE = 0.2  # of the sound; less is an intro or an aside, not worth a rough seam
_LEAST_PART, _MOST_PARTS = 4, 2048


class Wear(Struct):
    frames_per_part: int
    parts: Vector[np.float64]
    sounds: FixedVector[np.bool_]  # for each part; silence is never missed
    sounding_parts: int
    fading: float
    turn: int = 0  # parts fade one at a time, so the cost doesn't grow with the source


def new_wear(sounding: Bools) -> Wear:
    size = max(_LEAST_PART, len(sounding) // _MOST_PARTS + 1)
    sounds = np.logical_or.reduceat(sounding, np.arange(0, len(sounding), size))
    fading = 0.5 ** (len(sounds) / max(sounding.sum(), 1))
    return Wear(size, np.full(len(sounds), _AT_FIRST), sounds, int(sounds.sum()), fading)


@kernel
def wear_down(wear: Wear, frame: int) -> None:
    wear.parts[frame // wear.frames_per_part] += 1 / wear.frames_per_part
    wear.parts[wear.turn] = max(wear.parts[wear.turn] * wear.fading, NEGLECTED / 2)
    wear.turn = (wear.turn + 1) % len(wear.parts)


@kernel
def wear_after(wear: Wear, frame: int) -> float:
    """Of what follows a frame; its own part may be the one that is being played."""
    amount: float = wear.parts[min(frame // wear.frames_per_part + 1, len(wear.parts) - 1)]
    return amount


@kernel
def first_neglected(wear: Wear, frames: int) -> int:
    """Where neglect begins among the first `frames`, or -1 if there is too little to matter."""
    first, count = -1, 0
    for part in range(frames // wear.frames_per_part):
        if wear.sounds[part] and wear.parts[part] < NEGLECTED:
            first = part if count == 0 else first
            count += 1
    return first * wear.frames_per_part if count > _NEGLECTED_SHARE * wear.sounding_parts else -1


@kernel
def resume_wear(wear: Wear, old: Wear, source: Source, grown: Source) -> None:
    size = old.frames_per_part
    wear.turn = old.turn % len(wear.parts)
    for part in range(len(wear.parts)):
        frame = carried_frame(grown, source, part * wear.frames_per_part + size // 2)
        if 0 <= frame < size * len(old.parts):
            wear.parts[part] = old.parts[frame // size]
