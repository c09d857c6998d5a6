"""The contract between the engine and a mode.

On the host, a mode's `prepare` builds its state. In the callback, its `step` sends voices to
places in the source, and says how long until its next step. A mode never touches a sample.

Places and waits are samples of the source, which pass at the player's `speed`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from wormway.dsp.controls import Control
from wormway.dsp.feeds import Feed
from wormway.dsp.notes import Notes
from wormway.dsp.rng import Rng
from wormway.dsp.seams import SHORTEST_FADE_SECONDS, STRUCK_FADE_SECONDS, enter, is_struck, splice
from wormway.dsp.source import Source
from wormway.dsp.voices import Voice, VoiceBank, is_stretched, newest_tap
from wormway.modes.common.curation import Curation, Patch, curation_in
from wormway.modes.common.events import BEAT, CAPPED, JUMP, NOTE, SEAM, UNIT, Events, post
from wormway.modes.common.keyboard import Keyboard
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.structs import Struct
from wormway.spec.common import KEY
from wormway.spec.limits import MAX_VOICES
from wormway.spec.parameters import Parameter, Value
from wormway.timing.beats import beat_at, beat_row, has_beat, place_of
from wormway.timing.clock import NO_LAUNCH, Clock
from wormway.timing.sync import Sync
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.snapshot import Snapshot

_CALM_TAPS, _CALM_SECONDS = 3, 0.01
_LANDING_SECONDS = 0.3  # a voice's place moves before its jump is heard
NOWHERE = -1.0
NO_UNIT = -1
ANY_UNIT = -2


@dataclass(frozen=True)
class Materials:
    """What a mode prepares its state from."""

    snapshot: Snapshot
    source: Source
    controls: Mapping[str, Control]  # its live parameters, to keep in the state
    choices: Mapping[str, Value]  # its parameters that take a rebuild
    target: Feed | Float32s | None = None  # what `target` names; a file is mono, at the same rate
    patches: tuple[Patch, ...] = ()  # where `source` differs from the snapshot's audio
    predecessor: Struct | None = None  # the state that it will `resume` from, which is playing

    @property
    def curation(self) -> Curation:
        return curation_in(self.choices)

    @property
    def key_shift(self) -> int:
        """Semitones from the source's key to the one chosen, by the shorter way."""
        tonic = self.choices.get(KEY.name)
        key = self.snapshot.unit_analysis.segments.key if isinstance(tonic, int) else None
        return (tonic - key.tonic + 6) % 12 - 6 if key and isinstance(tonic, int) else 0


class Player(Struct):
    index: int
    bank: VoiceBank
    notes: Notes  # none, unless the mode plays notes
    rng: Rng
    events: Events
    sent_notes: Events
    keyboard: Keyboard
    clock: Clock
    sync: Sync | None  # if it is stretched to the clock
    key_shift: int
    may_hold: bool
    reports_seams: bool = False
    now: int = 0  # output samples since the engine began, at the start of this quantum
    shift: float = 0.0  # semitones that its mode has added, which a finish keeps
    inherited_shift: float = 0.0  # that of the mode before this one, in the same source
    pace: float = 1.0  # its speed in the long run, which under `sync` is not that of the moment
    note_channel: int = 0  # the MIDI channel that it sends its units on; 0 if it sends none
    wait: float = 0.0  # from the start of this quantum to the step
    seek: float = NOWHERE  # where the user has just asked to go; it lasts for one step
    is_cued: bool = False  # likewise: the first voice's next jump answers that, and is made at once
    is_entering: bool = False  # likewise: it has been silent, and may begin afresh
    trigger: int = NO_UNIT  # likewise a unit, or ANY_UNIT
    velocity: float = 1.0  # of the trigger
    plays_file: bool = False  # the trigger goes on to the end of its unit's file
    inherited: float = NOWHERE  # where the mode before this one was, in the same source
    held_start: float = 0.0  # the section that `hold` keeps it in; both are 0 if there is none
    held_end: float = 0.0
    has_arrived: bool = False  # in that section
    follows_notes: bool = False  # of the mode before, which are ringing out
    first_beat: float = 0.0  # of the clock: where its cycle of steps begins
    unit: int = NO_UNIT  # the one that a mode of units has last chosen, for its events
    voices_allowed: int = 1  # what the engine's cap leaves for this player
    voices_wanted: int = 1
    voices_granted: int = 1
    # The last of the source's beats to be reported, for commands that wait for the next.
    beat_time: float = -math.inf
    beat_span: float = 0.0
    beats_to_bar: int = 0
    beats_per_bar: int = 0
    bpm: float = 0.0
    bars: int = -1  # that it has played before this one


@kernel
def begin_afresh(_state: Any, _old: Any, _player: Player, _source: Source) -> None:
    """The `resume` of a mode that carries nothing over."""


@dataclass(frozen=True, kw_only=True)
class Mode:
    name: str
    help: str
    parameters: tuple[Parameter, ...]
    prepare: Callable[[Materials], Struct]
    step: Callable[[Any, Player], float]  # a kernel, whose first argument is the prepared state
    needs: Parts  # of the snapshot
    # A kernel for when the source has grown or been curated, and the voices have been moved over.
    # It gets the new state, the old one, the player and the old source, and carries the walk on.
    resume: Callable[[Any, Any, Player, Source], None] = begin_afresh
    voices: int = 1
    plays_notes: bool = False  # in place of voices that go on
    notes: int = MAX_VOICES  # that may then sound at once
    follows_clock: bool = False  # even without `sync`
    hears_keys: bool = False
    holds: bool = True  # its first voice plays on through the source, so `hold` can keep it
    host_kernels: tuple[Callable[..., Any], ...] = ()  # that `prepare` calls
    rebuilds_on: tuple[Parameter, ...] = ()  # those that are live in other modes


@kernel
def place_now(player: Player, voice: Voice) -> float:
    """Where a voice is at the moment of this step."""
    return _heard(player.bank, voice) + player.wait * player.bank.rate / player.bank.speed


@kernel
def travel(player: Player, wait: float) -> float:
    """The farthest that a voice can get during a wait."""
    return wait * max(player.bank.rate / player.bank.speed, 1.0)


@kernel
def claim_voices(player: Player, wanted: int) -> int:
    """How many voices the mode may use: at least one. Falling short is reported."""
    granted = max(min(wanted, player.voices_allowed), 1)
    if granted < wanted and (wanted, granted) != (player.voices_wanted, player.voices_granted):
        report(player, CAPPED, 0.0, float(wanted), float(granted))
    player.voices_wanted, player.voices_granted = wanted, granted
    return granted


@kernel
def share_level(player: Player, wanted: int) -> int:
    """Give equal power to as many of the wanted voices as are granted, and say how many."""
    count, voices = claim_voices(player, wanted), player.bank.voices
    for index in range(len(voices)):
        voices[index].wanted_level = 1 / math.sqrt(count) if index < count else 0.0
    return count


@kernel
def start(player: Player, voice: Voice, place: float, fade: float) -> None:
    """Bring in a silent voice. A fade of 0 keeps an attack: it is only as long as it must be."""
    bank, delay = player.bank, round(player.wait / player.bank.speed)
    place = _in_time(player, place, delay)
    is_quick = fade == 0 and is_struck(bank.source, place)
    shortest = (
        STRUCK_FADE_SECONDS if is_quick else SHORTEST_FADE_SECONDS
    ) * bank.source.sample_rate
    is_from_the_top = place == 0 and fade == 0
    enter(voice, place, min(delay, 1.0) if is_from_the_top else max(fade / bank.rate, shortest))
    tap = newest_tap(voice)  # it begins at the moment of this step
    tap.place, tap.age, voice.place = tap.place - delay * bank.rate, -delay, place - player.wait
    report_seam(player, voice)


@shared_kernel
def jump(player: Player, voice: Voice, leave: float, land: float, fade: float, exact: bool) -> None:
    """When the voice reaches `leave`, go on from `land`. Plan it half a fade ahead.

    Unless the jump is `exact`, what sounds is the best match near `land`. The voice's place, which
    moves at once, takes no notice of that, so the small offsets never add up.
    """
    bank, is_cut = player.bank, False
    if player.is_cued and voice is bank.voices[0]:
        player.is_cued, is_launched = False, player.clock.launch != NO_LAUNCH
        if is_launched or not _is_flooded(bank, voice):
            voice.place = newest_tap(voice).place
            leave = place_now(player, voice)
            land = _in_time(player, land, (leave - voice.place) / bank.speed)
            is_cut = is_struck(bank.source, land)
            exact = is_cut or is_launched
            fade = 0.0 if is_cut else 2 * fade  # only the second half of a fade is still to come
    sync = player.sync
    if sync is not None:
        land = _in_time(player, land, (leave - voice.place) / bank.speed)
        lead = sync.splice(bank, voice, leave, land, fade, exact and not is_stretched(bank))
    else:
        ahead = leave - (newest_tap(voice).place if exact else _heard(bank, voice))
        lead = max(ahead, 0.0) / bank.rate
        splice(bank, voice, lead, land + max(-ahead, 0.0), fade, exact and not is_stretched(bank))
    if is_cut and player.clock.launch != NO_LAUNCH:
        newest_tap(voice).fade = max(lead, STRUCK_FADE_SECONDS * bank.source.sample_rate)
    voice.place += land - leave
    voice.landing = land
    rate = bank.source.sample_rate
    offset = newest_tap(voice).place + lead * bank.rate - land if bank.has_seams else 0.0
    _post(player, JUMP, lead, (leave / rate, land / rate, offset / rate))
    report_seam(player, voice)


@kernel
def report_seam(player: Player, voice: Voice) -> None:
    """Just what is heard of its newest tap, for an edit list."""
    tap = newest_tap(voice)
    if player.reports_seams and tap.age <= 0:
        _post(player, SEAM, -tap.age, (tap.place - tap.age * player.bank.rate, tap.fade, 0.0))


@kernel
def _in_time(player: Player, place: float, lead: float) -> float:
    sync = player.sync
    if sync is None:
        return place
    return sync.in_time(sync, player.bank.source, player.clock, place, player.now + lead)


@kernel
def is_adrift(player: Player, voice: Voice) -> bool:
    """Under `sync`: the clock has leapt, or an odd bar has passed. Any jump puts that right."""
    sync, source = player.sync, player.bank.source
    if sync is None or 0 < voice.landing - voice.place < _LANDING_SECONDS * source.sample_rate:
        return False
    return sync.is_out_of_time(sync, source, player.clock, voice.place, float(player.now))


@kernel
def _is_flooded(bank: VoiceBank, voice: Voice) -> bool:
    """With seeks, of which each would cut the last one's fade short."""
    is_fresh = 0 <= newest_tap(voice).age < _CALM_SECONDS * bank.source.sample_rate
    return voice.tap_count > _CALM_TAPS or (voice.tap_count > 1 and is_fresh)


@kernel
def jump_now(player: Player, voice: Voice, land: float, fade: float) -> None:
    """Go to `land` as soon as a whole fade allows, with no regard for the pulse."""
    voice.place = _heard(player.bank, voice)
    jump(player, voice, place_now(player, voice) + fade / 2, land, fade, False)


@kernel
def report(player: Player, kind: int, lead: float, first: float, second: float) -> None:
    """Tell the host of something that will be heard in `lead` output samples."""
    _post(player, kind, lead, (first, second, 0.0))


@kernel
def report_unit(player: Player, voice: Voice, place: float) -> None:
    """Report that the voice will play on into `player.unit`, which begins at `place`."""
    bank, seconds = player.bank, place / player.bank.source.sample_rate
    report(player, UNIT, max(place - _heard(bank, voice), 0.0) / bank.rate, seconds, seconds)


@kernel
def send_note(player: Player, key: int, lead: float, length: float, gain: float) -> None:
    """To the MIDI outputs, if the player sends its units there."""
    if player.note_channel > 0:
        about = player.note_channel, player.bank.source.tag, key
        post(player.sent_notes, NOTE, player.now + lead, about, (length, gain, 0.0))


@kernel
def report_beat(player: Player, voice: Voice, span: float) -> None:
    """Report the source's beat that the voice will pass within `span`, if there is one."""
    source, now = player.bank.source, voice.place + player.wait
    if has_beat(source):
        beat = math.ceil(beat_at(source, now))
        if place_of(source, float(beat)) < now + span:
            lead = (place_of(source, float(beat)) - voice.place) / player.bank.speed
            row = beat_row(source, float(beat))
            in_bar, metre = source.bar_places[row], source.metres[row]
            player.bars += (
                in_bar == 0 and player.now + lead > player.beat_time + player.beat_span / 2
            )
            player.beat_time, player.bpm = player.now + lead, source.tempi[row]
            player.beats_to_bar, player.beats_per_bar = metre - in_bar, metre
            span = place_of(source, beat + 1.0) - place_of(source, float(beat))
            player.beat_span = span / player.bank.speed
            report(player, BEAT, lead, in_bar + 1.0, float(metre))


@kernel
def _post(player: Player, kind: int, lead: float, values: tuple[float, float, float]) -> None:
    about = player.index, player.bank.source.tag, player.unit
    rate = player.notes.shape.rate if len(player.notes.notes) else player.bank.rate
    post(player.events, kind, player.now + lead, about, values, rate)


@kernel
def _heard(bank: VoiceBank, voice: Voice) -> float:
    """A stretched voice strays from its place, and a seam must suit what is really heard."""
    if bank.is_timed:  # its seam must come before either reaches the place to leave
        return max(newest_tap(voice).place, voice.place)
    return newest_tap(voice).place if is_stretched(bank) else voice.place
