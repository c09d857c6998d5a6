"""Holding a note: it walks the graph of its zone's steady part, at one pitch and one level."""

from wormway.dsp.notes import Note
from wormway.dsp.resampler import HIGHEST_RATE
from wormway.dsp.rng import below, uniform
from wormway.dsp.seams import splice
from wormway.dsp.voices import MAX_TAPS, Tap, newest_tap
from wormway.modes.common.contract import Player
from wormway.modes.keys.zones import Zone
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float64s

_LONGEST_RUN_SECONDS = 1.0
_OUTSIDE_SECONDS = 0.25  # of its zone: the source has changed under it
_SAME_PITCH, _TUNED_CORRELATION = 0.005, 0.8


class Walk(Struct):
    hertz: float = 1.0  # of the source, where the newest tap reads
    leave: float = 0.0


@kernel
def begin_walk(walk: Walk, zone: Zone, player: Player, place: float) -> None:
    walk.hertz = _at(zone, zone.hertz, place)
    earliest = max(place, zone.first) + zone.fade
    room = min(zone.last - earliest, _LONGEST_RUN_SECONDS * player.bank.source.sample_rate)
    walk.leave = earliest + room * (1 - uniform(player.rng) ** 2)


@kernel
def level_tap(zone: Zone, tap: Tap) -> None:
    tap.gain = tap.wanted_gain = _at(zone, zone.gains, tap.place)


@kernel
def sustain(
    walk: Walk, zone: Zone, player: Player, note: Note, hertz: float, may_search: bool
) -> bool:
    """Tune it for this quantum, and jump if that is due. Returns whether it did."""
    tap, source, rate = newest_tap(note.voice), player.bank.source, note.rate
    soon, margin = tap.place + zone.fade / 2 + QUANTUM * rate, _OUTSIDE_SECONDS * source.sample_rate
    is_lost = not zone.origin - margin < tap.place < zone.last + margin
    is_due = may_search and soon >= walk.leave and tap.age >= tap.fade
    is_overdue = tap.place + QUANTUM * rate >= zone.last or is_lost
    jumps = (is_due or is_overdue) and note.voice.tap_count < MAX_TAPS - 2
    if jumps:
        _jump(walk, zone, player, note, hertz)
    elif not is_lost:
        walk.hertz = _at(zone, zone.hertz, tap.place + QUANTUM * rate / 2)
    note.rate = note.speed = min(hertz / walk.hertz, HIGHEST_RATE)
    for index in range(note.voice.tap_count):
        tap = note.voice.taps[(note.voice.oldest + index) % MAX_TAPS]
        own = rate * tap.ratio
        if zone.origin - margin < tap.place < zone.last + margin:
            own = hertz / _at(zone, zone.hertz, tap.place + QUANTUM * own / 2)
            tap.wanted_gain = _at(zone, zone.gains, tap.place + QUANTUM * own)
        tap.ratio = min(own, HIGHEST_RATE) / note.rate
    note.voice.place = tap.place
    note.limit = max(zone.last, tap.place) + 4 * QUANTUM * note.rate + zone.fade + margin / 8
    return jumps


@kernel
def _jump(walk: Walk, zone: Zone, player: Player, note: Note, hertz: float) -> None:
    bank, voice, rate = player.bank, note.voice, note.rate
    links = zone.landings[round(_row(zone, newest_tap(voice).place + zone.fade / 2))]
    land, lead, bank_rate = links[below(player.rng, len(links))], zone.fade / 2 / rate, bank.rate
    bank.rate = rate
    splice(bank, voice, lead, land, zone.fade, False)
    bank.rate = bank_rate
    begin_walk(walk, zone, player, land)
    tap, new_rate = newest_tap(voice), min(hertz / walk.hertz, HIGHEST_RATE)
    tap.place += lead * (rate - new_rate)  # the two sides were matched at the fade's middle
    level_tap(zone, tap)
    for channel in range(len(tap.correlations) if abs(new_rate / rate - 1) > _SAME_PITCH else 0):
        tap.correlations[channel] = max(tap.correlations[channel], _TUNED_CORRELATION)


@kernel
def _row(zone: Zone, place: float) -> float:
    return min(max((place - zone.origin) / zone.hop, 0.0), len(zone.hertz) - 1.0)


@kernel
def _at(zone: Zone, table: Float64s, place: float) -> float:
    row = _row(zone, place)
    before, after = table[int(row)], table[min(int(row) + 1, len(table) - 1)]
    return float(before + (after - before) * (row - int(row)))
