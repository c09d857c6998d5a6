"""A synth is a whole prepared player: a source, a mode and a way to sound it."""

import math
from collections.abc import Callable
from typing import Any

from wormway.dsp.mixer import Mixer
from wormway.dsp.source import Source
from wormway.dsp.vectors import clear
from wormway.dsp.voices import VoiceBank
from wormway.modes.common.contract import NO_UNIT, NOWHERE, Player
from wormway.modes.common.hold import follow_hold
from wormway.native.atomics import Atomic
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_TRANSPOSE, MAX_VOICES, QUANTUM
from wormway.timing.clock import keep_to

_MOST_STEPS = 2 * MAX_VOICES  # in one quantum


class Resumption(Struct):
    """How a synth takes over from one of its lineage. See `handover.py`."""

    is_escaping: Callable[[Any, Any, int], bool]
    go_on: Callable[[Any, Any], bool]
    resume: Callable[[Any, Any, Player, Source], None]


class Synth(Struct):
    """The functions are compiled apart."""

    player: Player
    step: Callable[[Any, Player], float]
    mode_state: Any
    sound: Callable[[Any, VoiceBank], None]
    sound_state: Any
    mixer: Mixer
    released: Atomic
    lineage: int  # shared by synths that differ only in their curation, or how far a capture is
    resumption: Resumption | None
    follows_clock: bool
    is_held: bool = False
    is_new: bool = False  # it has yet to play, and goes on from no other
    is_sudden: bool = False  # its first quantum is not eased in
    escapes_until: int = 0  # the sample up to which its successor waits for it
    is_dismissed: bool = False  # it fades out, notes and all
    rings_out: bool = False  # it is leaving, and only ends the notes that it has begun


@kernel
def tune(player: Player, now: int, speed: float, transpose: float, aligns: bool) -> None:
    semitones = min(max(transpose + player.key_shift + player.shift, -MAX_TRANSPOSE), MAX_TRANSPOSE)
    bank, sync, player.pace = player.bank, player.sync, speed
    if sync is not None:
        speed = player.pace = sync.mean_speed(bank.source, player.clock)
        if bank.voices[0].tap_count > 0:
            speed = sync.speed(bank.source, player.clock, bank.voices[0].place, now)
    player.bank.speed, player.bank.rate = speed, math.pow(2.0, semitones / 12)
    player.bank.aligns, player.now = aligns, now


@kernel
def step_once(synth: Synth) -> None:
    player = synth.player
    follow_hold(player, synth.is_held)
    player.wait += synth.step(synth.mode_state, player)
    player.seek, player.trigger = NOWHERE, NO_UNIT
    player.is_cued = player.is_entering = player.plays_file = False
    player.velocity = 1.0


@kernel
def play_quantum(synth: Synth) -> None:
    """The mode chooses, then its voices sound."""
    player, bank = synth.player, synth.player.bank
    passing = QUANTUM * bank.speed
    if bank.is_timed:
        keep_to(player.clock, player.now, player.is_entering)
    for _ in range(0 if synth.rings_out else _MOST_STEPS):
        if player.wait >= passing:
            break
        step_once(synth)
    player.wait = max(player.wait - passing, 0.0)
    for channel in range(len(bank.out)):
        clear(bank.out[channel])
    synth.sound(synth.sound_state, bank)
