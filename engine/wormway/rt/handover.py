"""How one synth takes over from another."""

from wormway.dsp.mixer import Mixer
from wormway.dsp.notes import Note
from wormway.dsp.source import JOINT_SECONDS, Source, carried, length
from wormway.dsp.vectors import copy
from wormway.dsp.voices import MAX_TAPS, Voice, VoiceBank, newest_tap
from wormway.modes.common.contract import NOWHERE, Player
from wormway.native.compiler import kernel
from wormway.rt.synth import Synth

_OVERTAKEN_SHARE = 0.5  # of a rolling window: where a walk goes on that it has left behind
_ESCAPE_SECONDS = 0.2


@kernel
def succeed(old: Synth, new: Synth) -> None:
    """Another mode or source: the two crossfade, and in one source the place carries over."""
    source, next_source = old.player.bank.source, new.player.bank.source
    new.player.first_beat = old.player.first_beat
    if source.timeline == next_source.timeline:
        new.player.bars, new.player.inherited_shift = old.player.bars, old.player.shift
        new.player.inherited = max(
            carried(source, next_source, place_of_player(old.player)), NOWHERE
        )
        if len(old.player.notes.notes) and len(new.player.notes.notes):  # notes need no crossfade
            old.rings_out = new.player.follows_notes = new.is_sudden = True


@kernel
def is_escaping(old: Synth, new: Synth, now: int) -> bool:
    """A lone voice that a rolling window is about to drop first jumps clear, with a seam."""
    player, grown = old.player, new.player.bank.source
    source = player.bank.source
    if player.voices_granted > 1 or old.mixer.is_silent:
        return False
    if _can_move(player.bank.voices[0], source, new.player.bank):
        return False
    front = grown.fixed + grown.dropped - source.dropped
    if old.escapes_until == 0 and front < length(source):
        player.seek, player.wait = front + _OVERTAKEN_SHARE * (length(source) - front), 0.0
        old.escapes_until = now + int(_ESCAPE_SECONDS * source.sample_rate)
    return now < old.escapes_until


@kernel
def go_on(old: Synth, new: Synth) -> bool:
    """The same mode, grown or curated: all that sounds moves over, so that nothing is heard of it.

    What was playing audio that has gone stays behind to fade out. Returns whether anything did.
    Under other patches any voice may find other audio, so both synths play all, and crossfade.
    """
    before, player = old.player, new.player
    source, bank, is_left = before.bank.source, player.bank, False
    overlaps = source.patching != bank.source.patching and bank.has_seams
    for index in range(len(bank.voices)):
        is_left |= not _move(before.bank.voices[index], bank.voices[index], source, bank, overlaps)
    for index in range(len(player.notes.notes)):
        note, moved = before.notes.notes[index], player.notes.notes[index]
        if note.voice.tap_count > 0 and _move(note.voice, moved.voice, source, bank, overlaps):
            _copy_note(note, moved)
            before.notes.sounding -= not overlaps
            player.notes.sounding += 1

    player.inherited = _nearest_kept(source, bank.source, place_of_player(before))
    if bank.voices[0].tap_count > 0:
        player.inherited = bank.voices[0].place
    if before.seek != NOWHERE:
        player.seek = player.inherited = _nearest_kept(source, bank.source, before.seek)
    player.wait, player.rng.state = 0.0 if is_left else before.wait, before.rng.state
    player.voices_wanted, player.voices_granted = before.voices_wanted, before.voices_granted
    player.beat_time, player.beat_span = before.beat_time, before.beat_span
    player.beats_to_bar, player.first_beat = before.beats_to_bar, before.first_beat
    player.bars, player.shift = before.bars, before.shift
    player.follows_notes = len(player.notes.notes) > 0
    if not overlaps:
        _copy_gains(old.mixer, new.mixer)
    resumption = new.resumption
    if resumption is not None:
        resumption.resume(new.mode_state, old.mode_state, player, source)
    old.rings_out, old.is_dismissed = True, overlaps
    return overlaps or is_left or before.notes.sounding > 0


@kernel
def place_of_player(player: Player) -> float:
    voice = player.bank.voices[0]
    if player.seek != NOWHERE:
        return player.seek
    return max(newest_tap(voice).place, 0.0) if voice.tap_count > 0 else player.inherited


@kernel
def _nearest_kept(old: Source, new: Source, place: float) -> float:
    if place == NOWHERE or carried(old, new, place) >= 0:
        return carried(old, new, place) if place != NOWHERE else NOWHERE
    return min(new.fixed + _OVERTAKEN_SHARE * (length(new) - new.fixed), length(new) - 1.0)


@kernel
def _can_move(voice: Voice, old: Source, bank: VoiceBank) -> bool:
    """A voice that is sounded from spectra can change its place at will."""
    new = bank.source
    joint = JOINT_SECONDS * new.sample_rate if new.dropped != old.dropped else 0.0
    for index in range(voice.tap_count if bank.has_seams else 0):
        place = carried(old, new, max(voice.taps[(voice.oldest + index) % MAX_TAPS].place, 0.0))
        if place < 0 or new.fixed <= place < new.fixed + 2 * joint:
            return False
    return True


@kernel
def _move(voice: Voice, to: Voice, old: Source, bank: VoiceBank, copies: bool) -> bool:
    """False if it must stay."""
    new, to.wanted_level = bank.source, voice.wanted_level
    if not _can_move(voice, old, bank):
        return False
    for index in range(voice.tap_count):
        tap, moved = voice.taps[(voice.oldest + index) % MAX_TAPS], to.taps[index]
        moved.place, moved.age, moved.fade = _shifted(old, new, tap.place), tap.age, tap.fade
        moved.ratio, moved.gain, moved.wanted_gain = tap.ratio, tap.gain, tap.wanted_gain
        copy(moved.correlations, tap.correlations)
    to.place, to.landing = _shifted(old, new, voice.place), _shifted(old, new, voice.landing)
    to.level, to.tap_count = voice.level, voice.tap_count
    voice.tap_count *= copies
    return True


@kernel
def _shifted(old: Source, new: Source, place: float) -> float:
    """A place may lie a little before the source's start."""
    return _nearest_kept(old, new, max(place, 0.0)) + min(place, 0.0)


@kernel
def _copy_note(note: Note, to: Note) -> None:
    """After its voice has moved."""
    to.rate, to.speed, to.age, to.cut = note.rate, note.speed, note.age, note.cut
    to.fade_in, to.length, to.fade_out = note.fade_in, note.length, note.fade_out
    to.onset, to.cut_fade = note.onset, note.cut_fade
    to.limit = note.limit + to.voice.place - note.voice.place
    for output in range(len(to.gains)):
        to.gains[output] = note.gains[output]
        to.eased_gains[output] = note.eased_gains[output]
        to.wanted_gains[output] = note.wanted_gains[output]


@kernel
def _copy_gains(mixer: Mixer, to: Mixer) -> None:
    to.is_silent = mixer.is_silent
    for output in range(len(to.gains)):
        for channel in range(to.gains.shape[1]):
            to.eased[output, channel] = mixer.eased[output, channel]
            to.gains[output, channel] = mixer.gains[output, channel]
