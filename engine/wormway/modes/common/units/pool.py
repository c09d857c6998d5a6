"""The units that a mode may choose from, and its memory of those that it has."""

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.source import Source, carried, count_up_to, length
from wormway.modes.common.bans import Bans, is_banned, new_bans
from wormway.modes.common.contract import ANY_UNIT, NO_UNIT, NOWHERE, Materials, Player
from wormway.modes.common.units.bounds import curated_bounds
from wormway.modes.common.units.keymaps import keys_of
from wormway.modes.common.units.selection import SELECTION, selected
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.common import BELL, END, START
from wormway.spec.parameters import Whole
from wormway_analysis.base.arrays import Int32s
from wormway_analysis.base.errors import WormwayError

POOL_PARAMETERS = (START, END, *SELECTION, BELL)
MEMORY = Whole(
    name="memory",
    default=32,
    low=0,
    high=100_000,
    help="how many recent units are not repeated; at most half of those in use",
)

_SHORT_CYCLE = 16  # units; a shorter one is broken before it can come round a third time
_REMEMBERED = 64  # units, in order
_MOST_PASSED = 32  # banned units in a row, after which one is played all the same
_LEAST_BODY = 8.0  # seconds before a song's ending; with fewer, the ending is what was asked for
_LONG_AGO = -(1 << 40)


class Pool(Struct):
    start: Control
    end: Control
    memory: Control
    has_bell: bool
    starts: FixedVector[np.float64]
    ends: FixedVector[np.float64]
    playable: FixedVector[np.int32]  # rising: selected, and not silence nor a part of a beat
    is_playable: FixedVector[np.bool_]
    is_avoided: FixedVector[np.bool_]
    is_beat: FixedVector[np.bool_]
    is_whole_file: FixedVector[np.bool_]
    last_in_file: FixedVector[np.int64]  # for each unit, the last of its file
    keys: FixedVector[np.int64]  # for each unit, the MIDI note that it is sent as
    bans: Bans
    opening: int  # the first unit that sounds, which may be a pickup
    played_at: Vector[np.int64]  # for each unit, the count when it last began
    latest: Vector[np.int64]  # a ring of the units played
    echoes: Vector[np.int64]  # for each length of cycle, how many units have repeated at it
    high: int  # the live range, as indices of `playable`
    low: int = 0
    count: int = 0


def new_pool(materials: Materials) -> Pool:
    """A mode that rebuilds on `start` and `end` gets only the units between them."""
    controls, choices, source = materials.controls, materials.choices, materials.source
    (bounds, is_avoided), snapshot = curated_bounds(materials), materials.snapshot
    is_selected = selected(snapshot, choices, materials.key_shift)
    segments, files = snapshot.unit_analysis.segments, snapshot.units["file"]
    playable = np.flatnonzero(bounds.is_playable & is_selected).astype(np.int32)
    if not len(playable):
        raise WormwayError(
            "no unit is left to play; "
            "widen in_clusters, in_files, in_units, outliers or pitch_classes"
            + ", or avoid less"
            * bool(is_avoided.any())
        )
    opening = bounds.opening if is_selected[bounds.opening] else int(playable[0])
    pool = Pool(
        controls[START.name],
        controls[END.name],
        controls[MEMORY.name],
        bool(choices.get(BELL.name)),
        bounds.starts,
        bounds.ends,
        playable,
        bounds.is_playable & is_selected,
        is_avoided,
        segments.are_cut_by("beat"),
        segments.are_cut_by("file"),
        np.searchsorted(files, files, "right") - 1,
        keys_of(snapshot, playable),
        new_bans(materials),
        opening,
        played_at=np.full(len(bounds.starts), _LONG_AGO, np.int64),
        latest=np.full(_REMEMBERED, NO_UNIT, np.int64),
        echoes=np.full(_SHORT_CYCLE, 0, np.int64),
        high=len(playable),
    )
    if START.name in choices:
        set_range(pool, source, START.native(choices[START.name]), END.native(choices[END.name]))
        pool.playable = playable[pool.low : pool.high]
        pool.low, pool.high = 0, len(pool.playable)
    return pool


@kernel
def set_range(pool: Pool, source: Source, start: float, end: float) -> None:
    """To the playable units that begin between these shares of the source; one at least."""
    low, high = min(start, end) * length(source), max(start, end) * length(source)
    before, within = count_up_to(pool.starts, low - 0.5), count_up_to(pool.starts, high - 0.5)
    pool.low = min(count_up_to(pool.playable, before - 1), len(pool.playable) - 1)
    pool.high = max(count_up_to(pool.playable, within - 1), pool.low + 1)


@kernel
def follow_range(pool: Pool, player: Player, whole: float) -> None:
    """The live one, within any section that is held. An `end` of 1 comes to `whole`."""
    source = player.bank.source
    first, end = min(pool.start.value, pool.end.value), max(pool.start.value, pool.end.value)
    if player.held_end > 0:  # as much of the section as is in the range, or else all of it
        low, high = (player.held_start - source.hop) / length(source), player.held_end - source.hop
        is_apart = low >= end or high / length(source) <= first
        first = low if is_apart else max(first, low)
        end = high / length(source) if is_apart else min(end, high / length(source))
    if pool.end.value == 1 and (whole - first) * length(source) > _LEAST_BODY * source.sample_rate:
        end = min(end, whole)
    set_range(pool, source, first, end)


@kernel
def is_in_range(pool: Pool, unit: int) -> bool:
    is_between = pool.playable[pool.low] <= unit <= pool.playable[pool.high - 1]
    return bool(is_between and pool.is_playable[unit])


@kernel
def following(pool: Pool, unit: int) -> int:
    """The unit that comes next in the source, or past the range's end its first."""
    index = count_up_to(pool.playable, unit)
    index = index - pool.low if pool.low <= index < pool.high else 0
    return first_unbanned(pool, unit, pool.playable[pool.low : pool.high], index)


@kernel
def may_follow(pool: Pool, last: int, unit: int) -> bool:
    return last < 0 or not is_banned(pool.bans, pool.ends[last], pool.starts[unit])


@kernel
def first_unbanned(pool: Pool, last: int, units: Int32s, index: int) -> int:
    """Of these units from `index` on and round, the first that may follow `last`."""
    for passed in range(min(len(units), _MOST_PASSED)):
        unit = int(units[(index + passed) % len(units)])
        if may_follow(pool, last, unit):
            return unit
    return int(units[index])


@kernel
def latest_unit(pool: Pool) -> int:
    return int(pool.latest[(pool.count - 1) % _REMEMBERED])


@kernel
def unit_at(pool: Pool, place: float) -> int:
    return max(count_up_to(pool.starts, place) - 1, 0)


@kernel
def carried_unit(pool: Pool, old: Pool, player: Player, source: Source, unit: int) -> int:
    """What a unit of the `old` pool, and of that `source`, has become; or NO_UNIT."""
    place = carried(source, player.bank.source, old.starts[unit] + 1) if unit >= 0 else NOWHERE
    return unit_at(pool, place) if place >= 0 else NO_UNIT


@shared_kernel
def resume_pool(pool: Pool, old: Pool, player: Player, source: Source) -> None:
    """Remember the latest units, in a source that has grown."""
    for count in range(max(old.count - _REMEMBERED, 0), old.count):
        unit = carried_unit(pool, old, player, source, old.latest[count % _REMEMBERED])
        if unit != NO_UNIT:
            remember(pool, unit)


@kernel
def asked_unit(pool: Pool, player: Player) -> int:
    """The one that a `seek` or a `trigger` has just asked for, or NO_UNIT."""
    unit = min(player.trigger, len(pool.starts) - 1)
    if player.seek != NOWHERE:
        unit = unit_at(pool, player.seek)
        is_before_an_attack = unit + 1 < len(pool.starts) and pool.is_whole_file[unit + 1]
        unit += is_before_an_attack and player.seek >= pool.ends[unit]
    elif player.trigger == ANY_UNIT:
        unit = max(latest_unit(pool), pool.opening)
    return following(pool, unit) if unit >= 0 and pool.is_avoided[unit] else unit


@kernel
def span_of(pool: Pool, unit: int) -> float:
    span: float = pool.ends[unit] - pool.starts[unit]
    return span


@kernel
def remember(pool: Pool, unit: int) -> None:
    for size in range(1, _SHORT_CYCLE):
        is_echo = pool.latest[(pool.count - size) % _REMEMBERED] == unit
        pool.echoes[size] = pool.echoes[size] + 1 if is_echo else 0
    pool.latest[pool.count % _REMEMBERED] = unit
    pool.played_at[unit] = pool.count
    pool.count += 1


@kernel
def units_since(pool: Pool, unit: int) -> int:
    since: int = pool.count - pool.played_at[unit]
    return since


@kernel
def is_recent(pool: Pool, unit: int) -> bool:
    return units_since(pool, unit) <= min(pool.memory.value, (pool.high - pool.low) // 2)


@kernel
def completes_a_short_cycle(pool: Pool, unit: int) -> bool:
    """Whether this unit would end, or go on from, the second round of one."""
    for size in range(1, _SHORT_CYCLE):
        is_echo = pool.latest[(pool.count - size) % _REMEMBERED] == unit
        if is_echo and pool.echoes[size] + 1 >= size:
            return pool.memory.value > 0
    return False
