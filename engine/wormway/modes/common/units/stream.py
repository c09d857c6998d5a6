"""One unit after another. A mode gives `advance` the next whenever the stream `is_due`.

One voice plays them, so that consecutive units go on untouched and the rest join through aligned
seams. Under a bell envelope, or on the clock, each is a note instead.
"""

import math

from wormway.dsp.notes import withdraw_notes
from wormway.dsp.seams import SHORTEST_FADE_SECONDS
from wormway.dsp.source import Source
from wormway.dsp.voices import Voice
from wormway.modes.common.contract import (
    NO_UNIT,
    NOWHERE,
    Materials,
    Player,
    jump,
    jump_now,
    place_now,
    report_beat,
    report_unit,
    send_note,
    start,
    travel,
)
from wormway.modes.common.fades import plain_fade
from wormway.modes.common.launch import is_launched, launch_place
from wormway.modes.common.units.pool import (
    Pool,
    asked_unit,
    carried_unit,
    follow_range,
    is_in_range,
    remember,
    span_of,
    unit_at,
)
from wormway.modes.common.units.strikes import (
    fit_to,
    next_quantum,
    notice,
    shape_unit,
    soonest,
    strike,
)
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.structs import Struct
from wormway.spec.common import SYNC
from wormway.spec.limits import QUANTUM
from wormway.timing.beats import beat_at, beat_row, has_beat
from wormway.timing.clock import (
    LATE,
    NO_LAUNCH,
    ON_THE_BAR,
    beat_at_time,
    beat_length,
    beats_in_bar,
    earliest_onset,
    keep_to,
    time_of_step,
)

_STEPS_PER_BEAT = 4  # on the clock, a unit lasts a beat if it is one, and else whole steps
_BELL_OVERLAP = 0.25  # of a unit


class Stream(Struct):
    pool: Pool
    voice: int  # an index of the voice bank's
    is_on_the_clock: bool
    is_of_beats: bool
    level: float = 1.0
    end: float = 1.0  # what an `end` of 1 comes to
    unit: int = NO_UNIT  # the latest to be chosen
    time: float = -math.inf  # as notes: the output sample of the next onset
    step: int = 0  # and on the clock, its step
    leaps: int = 0  # the clock's
    cue: int = NO_UNIT  # as notes: one that the user has asked for
    last_asked: int = NO_UNIT  # it plays on to this unit, for a trigger of a whole file
    velocity: float = 1.0  # of the trigger, until then


def new_stream(materials: Materials, pool: Pool, voice: int = 0) -> Stream:
    is_of_beats = materials.snapshot.unit_analysis.segments.method == "beat"
    return Stream(pool, voice, materials.choices.get(SYNC.name) == 1, is_of_beats)


@shared_kernel
def resume_stream(stream: Stream, old: Stream, player: Player, source: Source) -> None:
    """For a mode's `resume`. A unit may have been cut anew, so the place tells which one it is."""
    pool, voice = stream.pool, _voice(stream, player)
    stream.time, stream.step, stream.leaps = old.time, old.step, old.leaps
    stream.cue = carried_unit(pool, old.pool, player, source, old.cue)
    if old.unit == NO_UNIT or not (voice.tap_count > 0 or _is_of_notes(player)):
        return
    stream.unit = carried_unit(pool, old.pool, player, source, old.unit)
    if stream.unit == NO_UNIT or pool.ends[stream.unit] < voice.place:
        stream.unit = unit_at(pool, voice.place)
    player.unit = stream.unit


@shared_kernel
def steer(stream: Stream, player: Player) -> None:
    """Follow the live range, and any seek or trigger; and begin, if it has not."""
    pool = stream.pool
    follow_range(pool, player, stream.end)
    unit = asked_unit(pool, player)
    if unit >= 0:
        place = pool.starts[unit]
    elif (stream.unit == NO_UNIT and stream.cue == NO_UNIT) or is_launched(player):
        unit = unit_at(pool, player.inherited)
        if player.inherited == NOWHERE:
            unit = pool.opening if pool.start.value == 0 else pool.playable[pool.low]
        elif player.follows_notes:
            stream.unit = unit
            return
        is_inside = pool.starts[unit] <= player.inherited < pool.ends[unit]
        place = player.inherited if is_inside else pool.starts[unit]
    else:
        return
    if is_launched(player) and player.trigger == NO_UNIT:
        unit, place = _launched(pool, player, unit, place)
    go_to(stream, player, unit, place)


@kernel
def _launched(pool: Pool, player: Player, unit: int, place: float) -> tuple[int, float]:
    """The unit of the nearest downbeat, and the place. Its cut may come a little after that."""
    first, end = pool.starts[pool.playable[pool.low]], pool.ends[pool.playable[pool.high - 1]]
    wanted, near = player.seek if player.seek != NOWHERE else place, player.bank.source.hop
    found = launch_place(player, wanted, first, end, wanted)
    other = unit_at(pool, found + near)
    if found == wanted or not is_in_range(pool, other):
        return unit, place
    return other, min(found, pool.starts[other]) if found - pool.starts[other] <= near else found


@shared_kernel
def go_to(stream: Stream, player: Player, unit: int, place: float) -> None:
    """As soon as may be: at once, or on the clock when the next unit is due."""
    voice, stream.velocity = _voice(stream, player), player.velocity
    stream.last_asked = stream.pool.last_in_file[unit] if player.plays_file else NO_UNIT
    if _is_of_notes(player):
        stream.cue, may_be_long = unit, stream.unit >= 0 and stream.pool.is_whole_file[stream.unit]
        if not stream.is_on_the_clock:
            stream.time = -math.inf
        elif withdraw_notes(player.notes) or player.clock.launch != NO_LAUNCH or may_be_long:
            keeps_bar = player.seek != NOWHERE and player.clock.launch == ON_THE_BAR
            _join_clock(stream, player, True, keeps_bar)
        return
    _choose(stream, player, unit, player.wait / player.bank.speed)
    voice.wanted_level = stream.level * stream.velocity
    if voice.tap_count > 0 and not player.is_entering:
        # A trigger has a time to keep, so its seam gets only as much notice as it must.
        quickest = 2 * SHORTEST_FADE_SECONDS * player.bank.source.sample_rate * player.bank.rate
        jump_now(
            player, voice, place, _fade(stream, player) if player.trigger == NO_UNIT else quickest
        )
        return
    start(player, voice, place, 0.0 if stream.voice == 0 else _fade(stream, player))
    if place <= stream.pool.starts[unit]:
        report_unit(player, voice, stream.pool.starts[unit])


@shared_kernel
def is_due(stream: Stream, player: Player) -> bool:
    if not _is_of_notes(player):
        horizon = _fade(stream, player) / 2 + travel(player, wait_of(stream, player))
        return bool(
            place_now(player, _voice(stream, player)) + horizon >= stream.pool.ends[stream.unit]
        )
    _find_time(stream, player)
    if stream.time - notice(player) >= player.now + QUANTUM:
        return False
    cue, stream.cue = stream.cue, NO_UNIT
    if cue != NO_UNIT:
        _strike(stream, player, cue)
    return cue == NO_UNIT


@shared_kernel
def advance(stream: Stream, player: Player, unit: int) -> None:
    if 0 <= stream.unit < stream.last_asked:
        unit = stream.unit + 1
    else:
        stream.last_asked, stream.velocity = NO_UNIT, 1.0
    if _is_of_notes(player):
        _strike(stream, player, unit)
        return
    advance_from(stream, player, stream.pool.ends[stream.unit], unit, False)


@shared_kernel
def advance_from(stream: Stream, player: Player, leave: float, unit: int, has_seam: bool) -> None:
    """For a voice. With `has_seam` there is one even where the source goes on into that unit."""
    pool, voice, fade = stream.pool, _voice(stream, player), _fade(stream, player)
    voice.wanted_level = stream.level * stream.velocity
    _choose(stream, player, unit, max(leave - voice.place, 0.0) / player.bank.speed)
    if pool.starts[unit] == leave and not has_seam:
        report_unit(player, voice, leave)
    else:
        jump(player, voice, leave, pool.starts[unit], fade, False)


@kernel
def wait_of(stream: Stream, player: Player) -> float:
    """How long the stream can go without a step."""
    if _is_of_notes(player):
        return next_quantum(player)
    return min(player.bank.source.hop, span_of(stream.pool, stream.unit) / 2 / travel(player, 1.0))


@kernel
def rest(stream: Stream, player: Player) -> float:
    """For a mode of one stream: report any beat to come, and give the wait."""
    if not _is_of_notes(player):
        report_beat(player, _voice(stream, player), wait_of(stream, player))
    return wait_of(stream, player)


@kernel
def _find_time(stream: Stream, player: Player) -> None:
    """A stream that is new, or was paused, has no time that is still to come."""
    clock = player.clock
    if stream.is_on_the_clock:
        keep_to(clock, player.now, player.is_entering)
        if stream.time > -math.inf:  # the tempo may have moved it
            stream.time = time_of_step(clock, stream.step, _STEPS_PER_BEAT)
        if player.is_entering or stream.leaps != clock.leaps or stream.time < player.now - LATE:
            _join_clock(stream, player, player.is_entering, player.trigger == NO_UNIT)
    elif stream.time < player.now - LATE:
        stream.time = soonest(player)


@kernel
def _join_clock(stream: Stream, player: Player, is_entering: bool, keeps_bar: bool) -> None:
    """At the first step that a unit may begin on. A launch is one, even in a bar of 7/8."""
    clock = player.clock
    size = _STEPS_PER_BEAT if stream.is_of_beats and not is_launched(player) else 1
    beat = beat_at_time(clock, earliest_onset(player.now, notice(player), is_entering))
    stream.step, stream.leaps = math.ceil(beat * _STEPS_PER_BEAT / size) * size, clock.leaps
    stream.time = time_of_step(clock, stream.step, _STEPS_PER_BEAT)
    if keeps_bar and stream.is_of_beats and has_beat(player.bank.source):
        in_bar = int(stream.step / _STEPS_PER_BEAT % beats_in_bar(clock))
        near = stream.cue if stream.cue != NO_UNIT else stream.unit
        stream.cue = _unit_in_bar(stream.pool, player.bank.source, near, in_bar, stream.cue)


@kernel
def _unit_in_bar(pool: Pool, source: Source, near: int, in_bar: int, otherwise: int) -> int:
    """The nearest unit in range that has this place in the source's bar."""
    for index in range(4 * source.beats_per_bar):
        unit = near + ((index + 1) // 2 if index % 2 else -(index // 2))
        if 0 <= unit < len(pool.starts) and is_in_range(pool, unit):
            row = beat_row(source, beat_at(source, pool.starts[unit]) + 0.5)
            if source.bar_places[row] == in_bar % source.metres[row]:
                return unit
    return otherwise


@kernel
def _strike(stream: Stream, player: Player, unit: int) -> None:
    pool, clock, per_beat, onset = stream.pool, player.clock, _STEPS_PER_BEAT, stream.time
    shape = shape_unit(pool, player, unit, onset)
    shape.gain, stream.unit = stream.level * stream.velocity, unit
    if stream.is_on_the_clock:
        steps = round(span_of(pool, unit) / beat_length(clock) * per_beat)
        stream.step += per_beat if pool.is_beat[unit] else max(steps, 1)
        stream.time = time_of_step(clock, stream.step, per_beat)
        fit_to(shape, player, stream.time - onset)
    else:
        stream.time += shape.length * (1 - _BELL_OVERLAP)
    strike(pool, player, unit)


@kernel
def _choose(stream: Stream, player: Player, unit: int, lead: float) -> None:
    remember(stream.pool, unit)
    span = span_of(stream.pool, unit) / player.bank.speed
    send_note(player, stream.pool.keys[unit], lead, span, stream.level * stream.velocity)
    stream.unit = player.unit = unit


@kernel
def _fade(stream: Stream, player: Player) -> float:
    return min(plain_fade(player.bank), span_of(stream.pool, stream.unit))


@kernel
def _voice(stream: Stream, player: Player) -> Voice:
    return player.bank.voices[stream.voice]


@kernel
def _is_of_notes(player: Player) -> bool:
    return len(player.notes.notes) > 0
