"""A slot is one of the sixteen players as the user knows them: its controls, and what plays there.

A new source or mode arrives as a whole Synth, built on the host. It fades in while the old one
fades out, and the host frees the old one only once it is released.
"""

import numpy as np

from wormway.dsp.audio_ring import AudioRing, write_quantum
from wormway.dsp.controls import NO_ATTACK, Control, amplitude
from wormway.dsp.feeds import Feed, mix_down
from wormway.dsp.mixer import mix
from wormway.dsp.notes import end_notes, withdraw_notes
from wormway.dsp.rng import stir
from wormway.dsp.source import length, outside_holes
from wormway.dsp.vectors import clear
from wormway.modes.common.contract import NOWHERE
from wormway.modes.common.keyboard import Keyboard
from wormway.native.atomics import release
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.rt.buses import Send, send_to
from wormway.rt.entries import attack_in_quantum, enter, has_just_begun, restart
from wormway.rt.handover import succeed
from wormway.rt.synth import Synth, play_quantum, step_once, tune
from wormway.timing.clock import NO_LAUNCH
from wormway_analysis.base.arrays import Float32s

_LARGEST_CHORD = 8  # triggers in one quantum; more wait for the next
_METER_RATE = 0.02  # in each quantum


class Slot(Struct):
    play: Control
    gain: Control
    mute: Control
    solo: Control
    pan: Control
    focus: Control
    transpose: Control
    speed: Control
    align: Control
    hold: Control
    midi_channel: Control
    send_notes: Control
    sends: list[Send]
    feed: Feed
    keyboard: Keyboard
    triggers: Matrix[np.float64]  # a queue: rows of the arguments of `queue_trigger`
    out: Matrix[np.float32]  # (channels, QUANTUM)
    trigger_count: int = 0
    playing: Synth | None = None
    leaving: Synth | None = None
    waiting: Synth | None = None  # until `leaving` has gone
    ring: AudioRing | None = None
    seek: float = NOWHERE  # seconds
    seek_time: int = 0
    is_muted: bool = False  # by its `mute`, or another's `solo`
    is_paused: bool = False  # and silent
    attack: int = NO_ATTACK  # in this quantum, if a level may be rising
    allowed: int = 0  # voices, in this quantum
    voices: int = 0  # that it took in the last
    usual_voices: int = 0  # the most that it took lately, before any were shed
    may_align: bool = True
    is_sending: bool = False  # `out` is yet to go to the buses
    is_sudden: bool = False  # and with no easing in
    # For the host to read.
    position: float = 0.0  # seconds
    power: float = 0.0


@kernel
def offer(slot: Slot, synth: Synth) -> None:
    """Of the synths that arrive during a fade, only the latest is heard."""
    passed_over = slot.waiting
    if passed_over is not None:
        release(passed_over.released, 1)
    slot.waiting = synth


@kernel
def queue_trigger(slot: Slot, unit: int, time: int, velocity: float, is_file: bool) -> None:
    """Past what the queue holds, the latest takes the last place."""
    slot.trigger_count = min(slot.trigger_count + 1, len(slot.triggers))
    row = slot.triggers[slot.trigger_count - 1]
    row[0], row[1], row[2], row[3] = unit, time, velocity, is_file


@kernel
def promote(slot: Slot, now: int) -> None:
    """Start the synth that waits, if the last to leave has gone."""
    new, old = slot.waiting, slot.playing
    if new is None or slot.leaving is not None:
        return
    resumption, is_kin = new.resumption, old is not None and old.lineage == new.lineage
    if is_kin and resumption is not None and resumption.is_escaping(old, new, now):
        return
    slot.playing, slot.leaving, slot.waiting = new, old, None
    stir(new.player.rng, now)
    new.is_new = not is_kin
    if not is_kin:
        slot.voices = slot.usual_voices = 0
    if old is None:  # with nothing to fade from, the voices' own quick entry keeps the first attack
        new.is_sudden = True
    elif not is_kin:
        succeed(old, new)
        slot.position = slot.position if new.player.inherited != NOWHERE else 0.0
    elif resumption is not None and not resumption.go_on(old, new):
        slot.leaving = None
        release(old.released, 1)


@shared_kernel
def render_slot(slot: Slot, now: int, is_easing: bool) -> None:
    """Put one quantum in its `out`. It touches no other slot, unless its mode listens to one."""
    playing, leaving, ring, spare = slot.playing, slot.leaving, slot.ring, slot.out
    slot.attack, slot.voices = NO_ATTACK, 0
    if playing is None:
        return
    player = playing.player
    is_stopped = playing.follows_clock and not player.clock.is_running
    is_wanted = slot.play.value == 1 and not (playing.is_dismissed or is_stopped)
    is_open, is_sudden = is_wanted and not slot.is_muted, playing.is_sudden
    gain = is_open * amplitude(slot.gain.value)
    player.note_channel = is_open * int(slot.send_notes.value * max(slot.midi_channel.value, 1))
    playing.is_sudden, player.voices_allowed = False, slot.allowed
    playing.is_held = slot.hold.value == 1
    _tune(slot, playing, now)
    has_sought = _pass_on_seek(slot, playing, now)
    if playing.follows_clock and player.clock.reset_at >= now:
        restart(player)
    if is_wanted and (playing.is_new or slot.is_paused):
        enter(player, slot.is_paused)
        playing.is_new = False
    is_launched, is_entering = player.clock.launch != NO_LAUNCH, player.is_entering
    is_alone = leaving is None
    if leaving is not None and is_entering and is_launched:
        withdraw_notes(leaving.player.notes)  # this beat is the new synth's
        is_alone = leaving.player.bank.source.timeline != player.bank.source.timeline
    if not has_sought:
        _pass_on_triggers(slot, playing, now)

    for channel in range(len(spare)):
        clear(spare[channel])
    is_heard, power = is_wanted or not playing.mixer.is_silent, 0.0
    slot.is_paused = not is_heard
    if is_heard:
        play_quantum(playing)
        is_sudden = is_sudden or (is_entering and is_alone and has_just_begun(player))
        slot.attack = attack_in_quantum(player) if is_easing and gain > 0 else NO_ATTACK
        # In a crossfade the old synth has the attack too, unless the new one is launched.
        attack = slot.attack if leaving is None or is_launched else NO_ATTACK
        _mix(slot, playing, spare, gain, is_sudden, attack)
        slot.position = max(player.bank.voices[0].place, 0.0) / player.bank.source.sample_rate
        polarity, stems = player.bank.source.polarity, len(playing.mixer.stem_gains)
        power = gain * gain * mix_down(slot.feed, player.bank.out, polarity, stems)
    else:
        clear(slot.feed.samples)
        if player.notes.sounding > 0:  # they would come back off the beat
            end_notes(player.notes)
    if leaving is not None:
        _leave(slot, leaving, spare, now, gain, is_heard and playing.mixer.has_opened)
    slot.power += (power + 1e-20 - slot.power) * _METER_RATE
    if ring is not None:
        write_quantum(ring, now, spare)
    if not is_heard and leaving is None:
        if playing.is_dismissed:
            slot.playing, slot.position, slot.power = None, 0.0, 0.0
            release(playing.released, 1)
        return
    slot.is_sending, slot.is_sudden = True, is_sudden and leaving is None
    slot.voices = player.notes.sounding if len(player.notes.notes) else player.voices_granted


@kernel
def send_slot(slot: Slot) -> None:
    if slot.is_sending:
        for send in slot.sends:
            send_to(send, slot.out, slot.is_sudden, slot.attack)
        slot.is_sending = False


@kernel
def _leave(slot: Slot, synth: Synth, out: Float32s, now: int, gain: float, is_cut: bool) -> None:
    """It fades out; within the quantum if it `is_cut`, as the new one may have the same sound."""
    may_ring = synth.rings_out and synth.player.notes.sounding > 0
    may_ring = may_ring and slot.waiting is None and not synth.is_dismissed
    if is_cut and not may_ring:
        synth.mixer.ease_rate = 1.0
    synth.player.note_channel = 0
    _tune(slot, synth, now)
    play_quantum(synth)
    _mix(slot, synth, out, gain if may_ring else 0.0, False, NO_ATTACK)
    if synth.mixer.is_silent:
        slot.leaving = None
        release(synth.released, 1)


@kernel
def _tune(slot: Slot, synth: Synth, now: int) -> None:
    aligns = slot.align.value == 1 and slot.may_align
    tune(synth.player, now, slot.speed.value, slot.transpose.value, aligns)
    synth.player.notes.pan, synth.player.notes.focus = slot.pan.value, slot.focus.value


@kernel
def _pass_on_seek(slot: Slot, synth: Synth, now: int) -> bool:
    """It waits with a synth that is waiting. Returns whether one was passed on."""
    player, source = synth.player, synth.player.bank.source
    if slot.seek == NOWHERE or slot.waiting is not None:
        return False
    place = min(slot.seek * source.sample_rate, length(source) - 1.0)
    player.seek, player.is_cued = outside_holes(source, place), True
    player.wait = max(slot.seek_time - now, 0) * player.bank.speed
    slot.position, slot.seek = slot.seek, NOWHERE
    return True


@kernel
def _pass_on_triggers(slot: Slot, synth: Synth, now: int) -> None:
    """They can't wait with a synth that is waiting, if the source is the same."""
    player, waiting = synth.player, slot.waiting
    if waiting is not None and waiting.player.bank.source is not player.bank.source:
        return
    count = min(slot.trigger_count, _LARGEST_CHORD)
    for index in range(count if slot.play.value == 1 else 0):
        row = slot.triggers[index]
        player.trigger, player.velocity, player.plays_file = int(row[0]), row[2], row[3] == 1
        player.wait = max(row[1] - now, 0.0) * player.bank.speed
        step_once(synth)
    slot.trigger_count -= count
    for index in range(slot.trigger_count):
        for column in range(slot.triggers.shape[1]):
            slot.triggers[index, column] = slot.triggers[index + count, column]


@kernel
def _mix(slot: Slot, synth: Synth, out: Float32s, gain: float, snap: bool, attack: int) -> None:
    audio = synth.player.bank.out
    mix(synth.mixer, out, audio, gain, slot.pan.value, slot.focus.value, snap, attack)
