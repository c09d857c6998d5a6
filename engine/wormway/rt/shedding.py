"""Near its deadline the callback leaves out the least audible work, instead of dropping out.

Only a device times it, so a render never sheds. At each level more goes, and from quiet players
first: the aligning of seams in a crowd of voices, and then the voices themselves.
"""

import math

from wormway.modes.common.events import SHEDDING, Events, post
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.rt.slots import Slot
from wormway.spec.limits import QUANTUM

DEEPEST = 16

_CROWD = 3  # voices, among which an unaligned seam is hidden
_FORGETTING = 64 * QUANTUM  # samples, in which a player's usual voices fall by one
_HIGH, _LOW = 0.75, 0.65  # loads, as shares of the time that there is
_LOAD_SECONDS = 0.04
_LONGEST_BLOCK = 1.5  # so that one stall of the system, which is past help, counts for little
_DEEPENING_SECONDS, _EASING_SECONDS = 0.04, 2.0  # from one level to the next
_MOST_PATIENCE, _LEAST_SECONDS = 64.0, 0.005
_FEWEST_NOTES = 12  # so that no hit or note of a chord is lost
_QUIET, _QUIETEST = 0.06, 0.004  # of the loudest player's power
_KEPT = 0.7  # of the voices, at each level


class Shedding(Struct):
    level: int = 0
    wanted: int = 0  # from the next quantum
    load: float = 0.0
    took: float = 0.0  # seconds, in the blocks that have yet to be weighed
    lasted: float = 0.0
    is_high: bool = False
    since: float = 0.0  # seconds at this level
    patience: float = _EASING_SECONDS
    has_eased: bool = False  # in its last move
    loudest: float = 0.0  # of the players' powers


@kernel
def weigh_block(shedding: Shedding, took: float, lasts: float) -> None:
    """Both in seconds. Tiny blocks are taken together, since only some render a quantum."""
    shedding.took, shedding.lasted = shedding.took + took, shedding.lasted + lasts
    if shedding.lasted < _LEAST_SECONDS:
        return
    load, lasted, was_high = shedding.took / shedding.lasted, shedding.lasted, shedding.is_high
    shedding.took, shedding.lasted, shedding.is_high = 0.0, 0.0, load > _HIGH
    shedding.load += (min(load, _LONGEST_BLOCK) - shedding.load) * min(lasted / _LOAD_SECONDS, 0.3)
    shedding.since += lasted
    if shedding.load > _HIGH and shedding.is_high and was_high:
        if shedding.since > _DEEPENING_SECONDS:
            if shedding.has_eased:  # too soon, so it waits longer next time
                shedding.patience = min(2 * shedding.patience, _MOST_PATIENCE)
            shedding.wanted, shedding.since = min(shedding.wanted + 1, DEEPEST), 0.0
            shedding.has_eased = False
    elif shedding.since > shedding.patience and shedding.load < _LOW:
        if shedding.has_eased:
            shedding.patience = _EASING_SECONDS
        shedding.has_eased = shedding.wanted > 0
        shedding.wanted, shedding.since = max(shedding.wanted - 1, 0), 0.0


@kernel
def follow_level(shedding: Shedding, slots: list[Slot], events: Events, now: int) -> None:
    """At the start of a quantum."""
    if shedding.level != shedding.wanted:
        shedding.level = shedding.wanted
        post(events, SHEDDING, float(now), (0, 0, 0), (float(shedding.level), 0.0, 0.0))
    shedding.loudest = 0.0
    for index in range(len(slots) if shedding.level else 0):
        shedding.loudest = max(shedding.loudest, slots[index].power)


@kernel
def allow(shedding: Shedding, slot: Slot, now: int, voices: int) -> None:
    """So many voices, less those that it must shed."""
    quiet = (slot.power < _QUIET * shedding.loudest) + (slot.power < _QUIETEST * shedding.loudest)
    depth = shedding.level - 2 + quiet if shedding.level else 0
    forgets = depth <= 1 and now % _FORGETTING == 0
    slot.usual_voices = max(slot.voices, slot.usual_voices - forgets)
    slot.allowed, slot.may_align = voices, depth < 1 or slot.usual_voices < _CROWD
    if depth > 1 and not slot.may_align:
        playing, kept = slot.playing, math.ceil(slot.usual_voices * math.pow(_KEPT, depth - 1))
        has_notes = playing is not None and len(playing.player.notes.notes) > 0
        slot.allowed = min(voices, max(kept, _FEWEST_NOTES * has_notes))
