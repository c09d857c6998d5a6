"""Playing a unit as a note of its own.

`shape_unit` fills in the next note, a mode changes what it will, and `strike` sounds it.
"""

from wormway.dsp.notes import LEAD_IN_SECONDS, Shape, begin_note, lasting_past, steal_note
from wormway.dsp.seams import STRUCK_FADE_SECONDS
from wormway.dsp.source import Source, attacks_around
from wormway.modes.common.contract import NO_UNIT, NOWHERE, Player, claim_voices, report, send_note
from wormway.modes.common.events import UNIT
from wormway.modes.common.units.pool import Pool, remember, span_of
from wormway.native.compiler import kernel, shared_kernel
from wormway.spec.limits import MAX_VOICES, QUANTUM

_FADE_OUT_SECONDS, _WHOLE_FADE_OUT_SECONDS = 0.02, 0.001
_MOST_RINGING = MAX_VOICES - 16  # the rest are for those that are fading out
_ATTACK_SEARCH_SECONDS = 0.03  # either side of a unit's start
_STRETCH_MARGIN_SECONDS = 0.02  # what a stretched voice may stray by
_SLOWEST, _FASTEST = 0.1, 8.0


@kernel
def notice(player: Player) -> float:
    """How many output samples ahead of its onset a note must be struck."""
    return LEAD_IN_SECONDS * player.bank.source.sample_rate


@kernel
def soonest(player: Player) -> float:
    """The output sample of a note that is wanted now. If a command wants it, it has its sample."""
    is_timed = player.trigger != NO_UNIT or player.seek != NOWHERE or player.is_entering
    return player.now + (player.wait / player.bank.speed if is_timed else notice(player))


@kernel
def next_quantum(player: Player) -> float:
    """The wait of a mode that steps once in each."""
    return QUANTUM * player.bank.speed - player.wait


@kernel
def shape_unit(pool: Pool, player: Player, unit: int, time: float) -> Shape:
    """The whole unit at the player's pitch and pace, with its attack at this output sample."""
    shape, bank, source = player.notes.shape, player.bank, player.bank.source
    near = min(_ATTACK_SEARCH_SECONDS * source.sample_rate, span_of(pool, unit) / 4)
    shape.place = _attack_near(source, pool.starts[unit], near)
    shape.limit = min(_attack_near(source, pool.ends[unit], near), pool.ends[unit])
    shape.is_whole, shape.key = False, pool.keys[unit]
    shape.delay = max(time - player.now, 0.0)
    shape.rate, shape.speed, shape.gain, shape.pan = bank.rate, bank.speed, 1.0, 0.0
    shape.length = (shape.limit - shape.place) / bank.speed
    shape.fade_out = _FADE_OUT_SECONDS * source.sample_rate
    if pool.is_whole_file[unit]:
        _to_the_end(shape, pool, player, unit)
    return shape


@kernel
def shape_asked(pool: Pool, player: Player, unit: int, time: float) -> Shape:
    """As `shape_unit`, for what a trigger may have asked of it."""
    shape = shape_unit(pool, player, unit, time)
    shape.gain = player.velocity
    if player.plays_file:
        _to_the_end(shape, pool, player, unit)
    return shape


@kernel
def _to_the_end(shape: Shape, pool: Pool, player: Player, unit: int) -> None:
    shape.place, shape.limit = pool.starts[unit], pool.ends[pool.last_in_file[unit]]
    shape.length, shape.is_whole = (shape.limit - shape.place) / shape.speed, True
    shape.fade_out = _WHOLE_FADE_OUT_SECONDS * player.bank.source.sample_rate


@kernel
def fit_to(shape: Shape, player: Player, length: float) -> None:
    """Stretch it to so many output samples at the same pitch, fading out as the next fades in."""
    if shape.is_whole:
        return
    span = shape.length * shape.speed
    stray = _STRETCH_MARGIN_SECONDS * player.bank.source.sample_rate
    margin = min(stray * max(span / length, 1.0), span / 4)
    if abs(span - length * shape.rate) < margin / 4:  # near enough to play it as recorded
        shape.speed = shape.rate
    else:
        shape.speed = min(max((span - margin) / length, _SLOWEST), _FASTEST)
    shape.length, shape.fade_out = min(length, span / shape.speed), notice(player)


@shared_kernel
def strike(pool: Pool, player: Player, unit: int) -> None:
    notes, shape = player.notes, player.notes.shape
    shape.lead_in = shape.fade_in = min(notice(player), shape.delay)
    shape.fade_out = min(shape.fade_out, shape.length / 2)
    if pool.has_bell:
        shape.lead_in, shape.fade_in, shape.fade_out = 0.0, shape.length / 2, shape.length / 2
    elif shape.is_whole:  # what comes before it is another file
        shape.lead_in = shape.fade_in = 1.0
    elif player.now > 0:  # else nothing came before, and the first attack is kept as it is
        source = player.bank.source
        is_struck = attacks_around(source, shape.place)[0] == shape.place
        quickest = STRUCK_FADE_SECONDS * source.sample_rate if is_struck else notice(player)
        shape.fade_in = max(shape.lead_in, quickest)
    remember(pool, unit)
    send_note(player, shape.key, shape.delay, shape.length, shape.gain)
    fade = _FADE_OUT_SECONDS * player.bank.source.sample_rate * shape.is_whole
    others = lasting_past(notes, shape.delay + fade)
    if shape.is_whole and others >= min(player.voices_allowed, _MOST_RINGING):
        steal_note(notes, shape.delay, fade)
        others -= 1
    if claim_voices(player, others + 1) > others and begin_note(notes):
        player.unit = unit
        player.inherited = player.bank.voices[0].place = pool.starts[unit]
        seconds = pool.starts[unit] / player.bank.source.sample_rate
        report(player, UNIT, shape.delay, seconds, seconds)


@kernel
def _attack_near(source: Source, place: float, near: float) -> float:
    passed, coming = attacks_around(source, place)
    attack = passed if place - passed < coming - place else coming
    return attack if abs(attack - place) < near else place
