"""A slot is one of the sixteen players as the user knows them: its controls, and what plays there.

A new source or mode arrives as a whole Strip, built on the host. It fades in while the old one
fades out, and the host frees the old one only once it is released.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wormway.dsp.controls import Control, amplitude
from wormway.dsp.mixer import Mixer, mix
from wormway.dsp.notes import end_notes
from wormway.dsp.source import length
from wormway.dsp.vectors import clear
from wormway.dsp.voices import Deck, newest_tap
from wormway.modes.contract import NO_UNIT, NOWHERE, Player
from wormway.native.atomics import Atomic, release
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.rt.buses import Send, send_to
from wormway.spec.limits import MAX_TRANSPOSE, MAX_VOICES, QUANTUM
from wormway_analysis.arrays import Float32s

_MOST_STEPS = 2 * MAX_VOICES  # in one quantum


class Strip(Struct):
    """A source, a mode and a way to sound it. The two functions are compiled apart."""

    player: Player
    step: Callable[[Any, Player], float]
    mode_state: Any
    sound: Callable[[Any, Deck], None]
    sound_state: Any
    mixer: Mixer
    released: Atomic
    is_sudden: bool = False  # its first quantum is not eased in
    rings_out: bool = False  # it is leaving, and only ends the notes that it has begun


class Slot(Struct):
    play: Control
    gain: Control
    pan: Control
    focus: Control
    transpose: Control
    speed: Control
    align: Control
    sends: list[Send]
    triggers: Vector[np.int64]  # a queue, so that none of a chord is lost
    trigger_count: int = 0
    playing: Strip | None = None
    leaving: Strip | None = None
    waiting: Strip | None = None  # until `leaving` has gone
    seek: float = NOWHERE  # seconds
    position: float = 0.0  # seconds, for the host to read


@kernel
def offer(slot: Slot, strip: Strip) -> None:
    """Of the strips that arrive during a fade, only the latest is heard."""
    passed_over = slot.waiting
    if passed_over is not None:
        release(passed_over.released, 1)
    slot.waiting = strip


@kernel
def queue_trigger(slot: Slot, unit: int) -> None:
    """Past what the queue holds, the latest takes the last place."""
    slot.trigger_count = min(slot.trigger_count + 1, len(slot.triggers))
    slot.triggers[slot.trigger_count - 1] = unit


@kernel
def promote(slot: Slot) -> None:
    """Start the strip that waits, if the last to leave has gone."""
    new, old = slot.waiting, slot.playing
    if new is None or slot.leaving is not None:
        return
    if old is None or old.player.deck.source is not new.player.deck.source:
        slot.position = 0.0
    else:
        new.player.inherited = _place_to_go_on_from(old.player)
        if len(old.player.notes.notes) and len(new.player.notes.notes):  # notes need no crossfade
            old.rings_out = new.player.follows_notes = True
    # With nothing to fade from, the voices' own quick entry keeps the first attack.
    new.is_sudden = old is None or old.rings_out
    slot.playing, slot.leaving, slot.waiting = new, old, None


@kernel
def render_slot(slot: Slot, spare: Float32s, now: int, voices: int) -> int:
    """Send one quantum to the buses, with at most so many voices. Returns how many it took."""
    playing, leaving = slot.playing, slot.leaving
    if playing is None:
        return 0
    _pass_on_requests(slot, playing.player)
    gain, is_sudden = slot.play.value * amplitude(slot.gain.value), playing.is_sudden
    playing.is_sudden = False
    if slot.play.value == 0 and playing.mixer.is_silent and leaving is None:
        if playing.player.notes.sounding > 0:  # they would come back off the beat
            end_notes(playing.player.notes)
        return 0

    for channel in range(len(spare)):
        clear(spare[channel])
    if leaving is not None:
        may_ring = leaving.rings_out and leaving.player.notes.sounding > 0 and slot.waiting is None
        _run(leaving, slot, spare, now, gain if may_ring else 0.0, False)
        if leaving.mixer.is_silent:
            slot.leaving = None
            release(leaving.released, 1)
    player = playing.player
    player.voices_allowed = voices
    if slot.play.value == 1 or not playing.mixer.is_silent:
        _run(playing, slot, spare, now, gain, is_sudden)
        slot.position = max(player.deck.voices[0].place, 0.0) / player.deck.source.sample_rate
    for send in slot.sends:
        send_to(send, spare, is_sudden and leaving is None)
    return player.notes.sounding if len(player.notes.notes) else player.voices_granted


@kernel
def _pass_on_requests(slot: Slot, player: Player) -> None:
    """They wait with a strip that is waiting; but a trigger can't, if the source is the same."""
    source, waiting = player.deck.source, slot.waiting
    if waiting is not None and waiting.player.deck.source is not source:
        return
    if slot.seek != NOWHERE and waiting is None:
        player.seek = min(slot.seek * source.sample_rate, length(source) - 1.0)
        player.wait, slot.position, slot.seek = 0.0, slot.seek, NOWHERE
    elif slot.trigger_count > 0:
        slot.trigger_count -= 1
        if slot.play.value == 1:
            player.wait, player.trigger = 0.0, slot.triggers[0]
        for index in range(slot.trigger_count):
            slot.triggers[index] = slot.triggers[index + 1]


@kernel
def _place_to_go_on_from(player: Player) -> float:
    voice = player.deck.voices[0]
    if player.seek != NOWHERE:
        return player.seek
    return max(newest_tap(voice).place, 0.0) if voice.tap_count > 0 else player.inherited


@kernel
def _run(strip: Strip, slot: Slot, out: Float32s, now: int, gain: float, snap: bool) -> None:
    """The mode chooses, then its voices sound one quantum."""
    player, deck = strip.player, strip.player.deck
    semitones = min(max(slot.transpose.value + player.key_shift, -MAX_TRANSPOSE), MAX_TRANSPOSE)
    deck.speed, deck.rate = slot.speed.value, math.pow(2.0, semitones / 12)
    deck.aligns, player.now = slot.align.value == 1, now
    player.notes.pan, player.notes.focus = slot.pan.value, slot.focus.value
    passing = QUANTUM * deck.speed
    for _ in range(0 if strip.rings_out else _MOST_STEPS):
        if player.wait >= passing:
            break
        player.wait += strip.step(strip.mode_state, player)
        player.seek, player.trigger = NOWHERE, NO_UNIT
    player.wait = max(player.wait - passing, 0.0)
    for channel in range(len(deck.out)):
        clear(deck.out[channel])
    strip.sound(strip.sound_state, deck)
    mix(strip.mixer, out, deck.out, gain, slot.pan.value, slot.focus.value, snap)
