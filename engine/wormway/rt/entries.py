"""How a player comes in: at its sample, and with its first attack whole."""

import math

from wormway.dsp.controls import NO_ATTACK
from wormway.dsp.notes import withdraw_notes
from wormway.dsp.source import Source, attacks_around
from wormway.dsp.voices import Voice, newest_tap
from wormway.modes.common.contract import NOWHERE, Player
from wormway.native.compiler import kernel
from wormway.rt.handover import place_of_player
from wormway.spec.limits import QUANTUM
from wormway.timing.clock import NO_LAUNCH

_QUICKEST_OPENING = 16  # samples
_PASSED_SECONDS = 0.005  # a beat may come so long after its attack


@kernel
def enter(player: Player, was_paused: bool) -> None:
    """A synth that is new, or has been paused, is about to play.

    Voices just go on from a pause, and so does a mode whose last notes are ringing out, unless
    they are sent somewhere.
    """
    clock, has_notes = player.clock, len(player.notes.notes) > 0
    is_launched = clock.launch != NO_LAUNCH
    player.follows_notes = player.follows_notes and not (is_launched or was_paused)
    is_sent = is_launched or player.seek != NOWHERE or player.bank.is_timed
    if not (is_sent or has_notes) or player.follows_notes:
        return
    player.is_entering, player.bars = True, -1
    if is_launched:
        player.wait = max(clock.launch_time - player.now, 0) * player.bank.speed
    if player.seek == NOWHERE and place_of_player(player) != NOWHERE:
        player.inherited = place_of_player(player) + player.wait


@kernel
def restart(player: Player) -> None:
    """The clock has been reset, so a player that follows it begins again."""
    player.first_beat, sync = 0.0, player.sync
    if sync is None:
        withdraw_notes(player.notes)
        player.is_entering = True
    elif player.clock.anchor_beat < 1 and player.seek == NOWHERE:
        player.seek, player.is_cued = sync.first, True
        player.wait = max(player.clock.reset_at - player.now, 0) * player.bank.speed


@kernel
def has_just_begun(player: Player) -> bool:
    """Whether all that sounds began in the last quantum, and so has a fade of its own."""
    for voice in player.bank.voices:
        if voice.tap_count > 1 or (voice.tap_count == 1 and newest_tap(voice).age > QUANTUM):
            return False
    for note in player.notes.notes:
        if note.voice.tap_count > 0 and note.age > QUANTUM:
            return False
    return player.bank.has_seams


@kernel
def attack_in_quantum(player: Player) -> int:
    """The sample of the last quantum by which a level must have risen, or NO_ATTACK."""
    bank = player.bank
    first = _until_attack(bank.source, bank.voices[0], bank.rate)
    for note in player.notes.notes:
        first = min(first, _until_attack(bank.source, note.voice, note.rate))
    return int(min(max(first, _QUICKEST_OPENING), QUANTUM)) if first < 2 * QUANTUM else NO_ATTACK


@kernel
def _until_attack(source: Source, voice: Voice, rate: float) -> float:
    """In output samples from the start of the quantum that it has just played."""
    if voice.tap_count == 0:
        return math.inf
    place = newest_tap(voice).place - QUANTUM * rate
    return (attacks_around(source, place - _PASSED_SECONDS * source.sample_rate)[1] - place) / rate
