"""What the modes that play one unit after another share: the head, its range and its memory.

A mode gives `advance` the next unit whenever `is_due`. Consecutive units play on untouched.
"""

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.source import Source, count_up_to, length
from wormway.dsp.voices import is_stretched
from wormway.modes.contract import (
    NO_UNIT,
    NOWHERE,
    Materials,
    Player,
    jump,
    jump_now,
    place_now,
    report_beat,
    report_unit,
    start,
    travel,
)
from wormway.modes.unit_bounds import unit_bounds
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.common import END, START
from wormway.spec.parameters import Whole

MEMORY = Whole(
    name="memory",
    default=32,
    low=0,
    high=100_000,
    help="how many of the latest units are not jumped to; half the range at most",
)
HEAD_PARAMETERS = (START, END, MEMORY)

_SHORT_CYCLE = 16  # units; a shorter one is broken before it can come round a third time
_LONG_AGO = -(1 << 40)


class UnitHead(Struct):
    start: Control
    end: Control
    memory: Control
    starts: FixedVector[np.float64]
    ends: FixedVector[np.float64]
    playable: FixedVector[np.int32]  # rising: not silence, nor a part of a beat
    is_playable: FixedVector[np.bool_]
    opening: int  # the first unit that sounds, which may be a pickup
    played_at: Vector[np.int64]  # for each unit, the count when it last began
    latest: Vector[np.int64]  # a ring of the units played
    echoes: Vector[np.int64]  # for each length of cycle, how many units have repeated at it
    unit: int = NO_UNIT
    count: int = 0
    low: int = 0  # the range, as indices of `playable`
    high: int = 1


def new_unit_head(materials: Materials) -> UnitHead:
    bounds, controls = unit_bounds(materials.snapshot, materials.source), materials.controls
    return UnitHead(
        controls["start"],
        controls["end"],
        controls["memory"],
        bounds.starts,
        bounds.ends,
        np.flatnonzero(bounds.is_playable).astype(np.int32),
        bounds.is_playable,
        bounds.opening,
        played_at=np.full(len(bounds.starts), _LONG_AGO, np.int64),
        latest=np.full(_SHORT_CYCLE, NO_UNIT, np.int64),
        echoes=np.full(_SHORT_CYCLE, 0, np.int64),
    )


@kernel
def is_due(head: UnitHead, player: Player) -> bool:
    """Follow the range and any seek, and say whether the next unit must be chosen now."""
    voice = player.deck.voices[0]
    _follow_range(head, player.deck.source)
    if voice.tap_count == 0 or player.seek != NOWHERE:
        _go_to_cue(head, player)
        return False
    horizon = _fade(head, player) / 2 + travel(player, _wait(head, player))
    return bool(place_now(player, voice) + horizon >= head.ends[head.unit])


@kernel
def advance(head: UnitHead, player: Player, unit: int) -> None:
    voice, leave, fade = player.deck.voices[0], head.ends[head.unit], _fade(head, player)
    _remember(head, player, unit)
    if head.starts[unit] == leave:
        report_unit(player, voice, leave)
    else:
        jump(player, voice, leave, head.starts[unit], fade, False)


@kernel
def rest(head: UnitHead, player: Player) -> float:
    """The wait until the next step."""
    report_beat(player, player.deck.voices[0], _wait(head, player))
    return _wait(head, player)


@kernel
def is_in_range(head: UnitHead, unit: int) -> bool:
    is_between = head.playable[head.low] <= unit <= head.playable[head.high - 1]
    return bool(is_between and head.is_playable[unit])


@kernel
def following(head: UnitHead) -> int:
    """The unit that comes next in the source, or past the range's end its first."""
    index = count_up_to(head.playable, head.unit)
    return int(head.playable[index if head.low <= index < head.high else head.low])


@kernel
def units_since(head: UnitHead, unit: int) -> int:
    since: int = head.count - head.played_at[unit]
    return since


@kernel
def is_recent(head: UnitHead, unit: int) -> bool:
    return units_since(head, unit) <= min(head.memory.value, (head.high - head.low) // 2)


@kernel
def completes_a_short_cycle(head: UnitHead, unit: int) -> bool:
    """Whether this unit would end, or go on from, the second round of one."""
    for size in range(1, _SHORT_CYCLE):
        if (
            head.latest[(head.count - size) % _SHORT_CYCLE] == unit
            and head.echoes[size] + 1 >= size
        ):
            return head.memory.value > 0
    return False


@kernel
def _follow_range(head: UnitHead, source: Source) -> None:
    """The playable units that start in the range; one at least."""
    low = min(head.start.value, head.end.value) * length(source)
    high = max(head.start.value, head.end.value) * length(source)
    before, within = count_up_to(head.starts, low - 0.5), count_up_to(head.starts, high - 0.5)
    head.low = min(count_up_to(head.playable, before - 1), len(head.playable) - 1)
    head.high = max(count_up_to(head.playable, within - 1), head.low + 1)


@kernel
def _go_to_cue(head: UnitHead, player: Player) -> None:
    voice = player.deck.voices[0]
    place = player.seek if player.seek != NOWHERE else player.inherited
    unit = max(count_up_to(head.starts, place) - 1, 0)
    if place == NOWHERE:
        unit = head.opening if head.start.value == 0 else head.playable[head.low]
    if not head.starts[unit] <= place < head.ends[unit] or player.seek != NOWHERE:
        place = head.starts[unit]
    _remember(head, player, unit)
    if voice.tap_count > 0:
        jump_now(player, voice, place, _fade(head, player))
        return
    start(player, voice, place, 0.0)
    if place == head.starts[unit]:
        report_unit(player, voice, place)


@kernel
def _remember(head: UnitHead, player: Player, unit: int) -> None:
    for size in range(1, _SHORT_CYCLE):
        is_echo = head.latest[(head.count - size) % _SHORT_CYCLE] == unit
        head.echoes[size] = head.echoes[size] + 1 if is_echo else 0
    head.latest[head.count % _SHORT_CYCLE] = unit
    head.played_at[unit] = head.count
    head.count += 1
    head.unit = player.unit = unit


@kernel
def _fade(head: UnitHead, player: Player) -> float:
    deck = player.deck
    fade = deck.source.window * (deck.rate / 2 if is_stretched(deck) else 1.0)
    return min(fade, _span(head))


@kernel
def _wait(head: UnitHead, player: Player) -> float:
    return min(player.deck.source.hop, _span(head) / 2 / travel(player, 1.0))


@kernel
def _span(head: UnitHead) -> float:
    span: float = head.ends[head.unit] - head.starts[head.unit]
    return span
