"""A slot is one of the sixteen players as the user knows them: its controls, and what plays there.

A new source or mode arrives as a whole Strip, built on the host. It fades in while the old one
fades out, and the host frees the old one only once it is released.
"""

import math
from collections.abc import Callable
from typing import Any

from wormway.dsp.controls import Control, amplitude
from wormway.dsp.mixer import Mixer, mix
from wormway.dsp.source import length
from wormway.dsp.vectors import clear
from wormway.dsp.voices import Deck, newest_tap
from wormway.modes.contract import NOWHERE, Player
from wormway.native.atomics import Atomic, release
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_VOICES, QUANTUM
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


class Slot(Struct):
    play: Control
    gain: Control
    pan: Control
    transpose: Control
    speed: Control
    align: Control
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
def render_slot(slot: Slot, out: Float32s, master: float, clock: int, voices: int) -> int:
    """Add one quantum to `out`, with at most so many voices. Returns how many it took."""
    # With nothing to fade from, the voices' own quick entry keeps the first attack.
    is_first = slot.playing is None
    _promote(slot)
    playing, leaving = slot.playing, slot.leaving
    if leaving is not None and leaving.mixer.is_silent:
        slot.leaving = None
        release(leaving.released, 1)
    elif leaving is not None:
        _run(leaving, slot, clock)
        mix(leaving.mixer, out, leaving.player.deck.out, 0.0, slot.pan.value, False)
    if playing is None:
        return 0

    player, source = playing.player, playing.player.deck.source
    if slot.seek != NOWHERE and slot.waiting is None:
        player.seek = min(slot.seek * source.sample_rate, length(source) - 1.0)
        player.wait, slot.position, slot.seek = 0.0, slot.seek, NOWHERE
    if slot.play.value == 0 and playing.mixer.is_silent:
        return 0
    player.voices_allowed = voices
    gain = slot.play.value * master * amplitude(slot.gain.value)
    _run(playing, slot, clock)
    mix(playing.mixer, out, player.deck.out, gain, slot.pan.value, is_first)
    slot.position = max(player.deck.voices[0].place, 0.0) / source.sample_rate
    return player.voices_granted


@kernel
def _promote(slot: Slot) -> None:
    new, old = slot.waiting, slot.playing
    if new is None or slot.leaving is not None:
        return
    if old is not None and old.player.deck.source is new.player.deck.source:
        new.player.inherited = _place_to_go_on_from(old.player)
    slot.playing, slot.leaving, slot.waiting = new, old, None


@kernel
def _place_to_go_on_from(player: Player) -> float:
    voice = player.deck.voices[0]
    if player.seek != NOWHERE:
        return player.seek
    return max(newest_tap(voice).place, 0.0) if voice.tap_count > 0 else player.inherited


@kernel
def _run(strip: Strip, slot: Slot, clock: int) -> None:
    """The mode chooses, then its voices sound one quantum."""
    player, deck = strip.player, strip.player.deck
    deck.speed, deck.rate = slot.speed.value, math.pow(2.0, slot.transpose.value / 12)
    deck.aligns = slot.align.value == 1
    player.clock = clock
    passing = QUANTUM * deck.speed
    for _ in range(_MOST_STEPS):
        if player.wait >= passing:
            break
        player.wait += strip.step(strip.mode_state, player)
        player.seek = NOWHERE
    player.wait = max(player.wait - passing, 0.0)
    for channel in range(len(deck.out)):
        clear(deck.out[channel])
    strip.sound(strip.sound_state, deck)
