"""Keys: plays notes from MIDI or OSC, as a sampler that needs no loop points, or as a kit."""

import math

import numpy as np

from wormway.dsp.controls import Control, ease
from wormway.dsp.notes import NO_NOTE, Note, begin_note, cut_note, free_note, hold_note
from wormway.dsp.resampler import HIGHEST_RATE
from wormway.dsp.seams import STRUCK_FADE_SECONDS
from wormway.dsp.source import Source
from wormway.dsp.voices import newest_tap
from wormway.modes.common.contract import Materials, Mode, Player, report
from wormway.modes.common.events import UNIT
from wormway.modes.common.keyboard import KEYS, REMEMBERED, bend_of, is_down
from wormway.modes.common.units.keymaps import FIRST_PAD, pads_of
from wormway.modes.common.units.pool import Pool, asked_unit, new_pool, remember, resume_pool
from wormway.modes.common.units.selection import SELECTION
from wormway.modes.common.units.strikes import next_quantum, shape_asked, soonest, strike
from wormway.modes.keys.sustain import Walk, begin_walk, level_tap, sustain
from wormway.modes.keys.zones import Zone, zones_of
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.common import BEND_RANGE, END, KEY, START
from wormway.spec.limits import MAX_VOICES, QUANTUM
from wormway.spec.parameters import Choice, Number
from wormway_analysis.snapshot.parts import UNITS

KEYMAP = Choice(
    name="keymap",
    default="pitch",
    options=("pitch", "kit"),
    rebuilds=True,
    help="tunes the source to each key, or lays its files or slices on the keys from 36",
)
ATTACK = Number(
    name="attack", default=0.0, low=0, high=10, unit="s", help="fade-in; 0 keeps the real attack"
)
RELEASE = Number(
    name="release",
    default=0.2,
    low=0.005,
    high=20,
    unit="s",
    help="fade-out after the key is let go",
)

_NOTES = MAX_VOICES + 16  # the rest are for those that have been stolen
_STEAL_SECONDS, _UNSTRUCK_SECONDS = 0.015, 0.01
_STALE_SECONDS = 0.1  # a key that was struck so long ago sounds only if it is still down
_MOST_STRIKES, _MOST_SEARCHES = 16, 3  # in one quantum


class Held(Struct):
    """What the mode keeps for one of the player's notes."""

    walk: Walk
    serial: int = 0  # of its strike; 0 if no key bears on it
    channel: int = 0
    pitch: float = 0.0
    key: int = 0  # whose zone it has
    fold: float = 1.0  # by octaves, for a pitch that its zone can't reach
    gain: float = 1.0
    bend: float = 0.0
    is_released: bool = False


class Keys(Struct):
    pool: Pool
    attack: Control
    release: Control
    zones: list[Zone]  # of each key; none in a kit
    pads: FixedVector[np.int32]
    has_files: bool
    held: list[Held]
    seen: int = 0  # the serial number of the last strike that it has dealt with


def prepare(materials: Materials) -> Keys:
    pool, controls, snapshot = new_pool(materials), materials.controls, materials.snapshot
    pads = pads_of(snapshot, pool.playable)
    return Keys(
        pool,
        controls[ATTACK.name],
        controls[RELEASE.name],
        zones_of(materials, pool) if materials.choices[KEYMAP.name] == "pitch" else [],
        pads,
        len(set(snapshot.units["file"][pads[:2]])) > 1,
        [Held(Walk()) for _ in range(_NOTES)],
    )


@kernel
def step(keys: Keys, player: Player) -> float:
    notes = player.notes.notes
    for index in range(len(notes)):
        keys.held[index].serial *= notes[index].voice.tap_count > 0
    unit = asked_unit(keys.pool, player)
    if unit >= 0:
        shape_asked(keys.pool, player, unit, soonest(player))
        strike(keys.pool, player, unit)
    _take_strikes(keys, player)
    searches, turn = 0, player.now // QUANTUM
    for offset in range(len(notes)):
        index = (turn + offset) % len(notes)
        if keys.held[index].serial:
            searches += _steer(keys, player, notes[index], keys.held[index], searches)
    return next_quantum(player)


@kernel
def _take_strikes(keys: Keys, player: Player) -> None:
    """A synth that comes in also takes up the notes that are being held."""
    keyboard, count = player.keyboard, 0
    keys.seen = max(0 if player.is_entering else keys.seen, keyboard.count - REMEMBERED)
    for serial in range(keys.seen + 1, keyboard.count + 1):
        struck, is_new = keyboard.strikes[serial % REMEMBERED], serial > keyboard.played
        is_fresh = struck.time > player.now - _STALE_SECONDS * player.bank.source.sample_rate
        is_held = is_down(keyboard, struck.channel, struck.pitch, serial) and len(keys.zones) > 0
        if (is_new and is_fresh) or (is_held and not _is_sounding(keys, serial)):
            if count == _MOST_STRIKES or free_note(player.notes) == NO_NOTE:
                return
            _play(keys, player, serial)
            count += 1
        keys.seen, keyboard.played = serial, max(serial, keyboard.played)


@kernel
def _is_sounding(keys: Keys, serial: int) -> bool:
    found = False
    for held in keys.held:
        found |= held.serial == serial
    return found


@kernel
def _play(keys: Keys, player: Player, serial: int) -> None:
    struck = player.keyboard.strikes[serial % REMEMBERED]
    pad = round(struck.pitch) - FIRST_PAD
    if not (len(keys.zones) or 0 <= pad < len(keys.pads)):
        return
    _make_room(keys, player)
    index = free_note(player.notes)
    held, delay = keys.held[index], max(struck.time - player.now, 0)
    held.serial, held.channel, held.pitch = serial, struck.channel, struck.pitch
    held.gain, held.is_released = (struck.velocity / (KEYS - 1)) ** 2, False
    held.bend = bend_of(player.keyboard, struck.channel)
    if len(keys.zones):
        _begin_tuned(keys, player, player.notes.notes[index], held, delay)
    else:
        _begin_pad(keys, player, held, keys.pads[pad], delay)


@kernel
def _make_room(keys: Keys, player: Player) -> None:
    """Past the most voices, the oldest gives way; but those that are still held go last."""
    notes, count, victim, most = player.notes.notes, 0, NO_NOTE, -math.inf
    for index in range(len(notes)):
        if notes[index].voice.tap_count > 0 and notes[index].cut == math.inf:
            held, count = keys.held[index], count + 1
            worth = notes[index].age + 1e12 * (held.is_released or held.serial == 0)
            if worth > most:
                victim, most = index, worth
    if count >= max(min(MAX_VOICES, player.voices_allowed), 1):
        cut_note(notes[victim], _STEAL_SECONDS * player.bank.source.sample_rate)


@kernel
def _begin_tuned(keys: Keys, player: Player, note: Note, held: Held, delay: int) -> None:
    shape, rate = player.notes.shape, player.bank.source.sample_rate
    held.key = min(max(round(held.pitch + 12 * math.log2(player.bank.rate)), 0), KEYS - 1)
    zone, held.fold = keys.zones[held.key], 1.0
    begin_walk(held.walk, zone, player, zone.start)
    excess = _hertz(player, held) / held.walk.hertz / (0.9 * HIGHEST_RATE)
    held.fold = math.pow(0.5, max(math.ceil(math.log2(excess)), 0))
    shape.place, shape.limit, shape.delay, shape.lead_in = zone.start, zone.last, delay, 0.0
    shape.rate = shape.speed = _hertz(player, held) / held.walk.hertz
    quickest = STRUCK_FADE_SECONDS if zone.is_struck else _UNSTRUCK_SECONDS
    shape.fade_in, shape.fade_out = (
        max(keys.attack.value, quickest) * rate,
        keys.release.value * rate,
    )
    shape.length, shape.gain, shape.pan = QUANTUM + shape.fade_out, held.gain, 0.0
    begin_note(player.notes)
    level_tap(zone, newest_tap(note.voice))
    remember(keys.pool, zone.unit)
    player.unit, player.inherited = zone.unit, zone.start
    report(player, UNIT, float(delay), zone.start / rate, zone.start / rate)


@kernel
def _begin_pad(keys: Keys, player: Player, held: Held, unit: int, delay: int) -> None:
    """A one-shot or a slice plays to its end. A longer file ends with its key."""
    player.velocity, player.plays_file = held.gain, keys.has_files
    shape = shape_asked(keys.pool, player, unit, float(player.now + delay))
    ratio = min(math.pow(2.0, held.bend / 12), HIGHEST_RATE / shape.rate)
    shape.rate, shape.speed, shape.length = (
        shape.rate * ratio,
        shape.speed * ratio,
        shape.length / ratio,
    )
    held.serial *= keys.has_files and not keys.pool.is_whole_file[unit]
    note = player.notes.notes[free_note(player.notes)]
    strike(keys.pool, player, unit)
    note.fade_in = max(note.fade_in, keys.attack.value * player.bank.source.sample_rate)


@kernel
def _steer(keys: Keys, player: Player, note: Note, held: Held, searches: int) -> bool:
    """Returns whether it has searched for a seam."""
    release = keys.release.value * player.bank.source.sample_rate
    held.is_released |= not is_down(player.keyboard, held.channel, held.pitch, held.serial)
    if len(keys.zones) == 0:
        if held.is_released:
            cut_note(note, release)
        return False
    if not held.is_released:  # its channel may then be bent for another note
        held.bend = ease(held.bend, bend_of(player.keyboard, held.channel), player.bank.ease_rate)
        note.fade_out = release
        hold_note(player.notes, note, held.gain, note.rate)
    player.bank.voices[0].place = note.voice.place
    zone, may_search = keys.zones[held.key], searches < _MOST_SEARCHES
    return sustain(held.walk, zone, player, note, _hertz(player, held), may_search)


@kernel
def _hertz(player: Player, held: Held) -> float:
    return 440 * math.pow(2.0, (held.pitch + held.bend - 69) / 12) * player.bank.rate * held.fold


@kernel
def resume(keys: Keys, old: Keys, player: Player, source: Source) -> None:
    resume_pool(keys.pool, old.pool, player, source)
    keys.seen = old.seen
    for index in range(len(keys.held)):
        held, before = keys.held[index], old.held[index]
        held.serial, held.channel, held.pitch = before.serial, before.channel, before.pitch
        held.key, held.fold, held.gain = before.key, before.fold, before.gain
        held.bend, held.is_released = before.bend, before.is_released
        if held.serial and len(keys.zones):
            place = player.notes.notes[index].voice.place
            begin_walk(held.walk, keys.zones[held.key], player, place)
            held.walk.hertz = before.walk.hertz


MODE = Mode(
    name="keys",
    help="plays notes, and sustains them for as long as they are held",
    parameters=(
        KEYMAP,
        ATTACK,
        RELEASE,
        BEND_RANGE,
        START,
        END,
        *(p for p in SELECTION if p is not KEY),
    ),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    plays_notes=True,
    notes=_NOTES,
    hears_keys=True,
    rebuilds_on=(START, END),
)
