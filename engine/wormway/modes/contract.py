"""The contract between the engine and a mode.

On the host, a mode's `prepare` builds its state. In the callback, its `step` sends voices to
places in the source, and says how long until its next step. A mode never touches a sample.

Places and waits are samples of the source, which pass at the player's `speed`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from wormway.dsp.beats import beat_at, has_beat, place_of
from wormway.dsp.chance import Dice
from wormway.dsp.controls import Control
from wormway.dsp.seams import SHORTEST_FADE_SECONDS, enter, splice
from wormway.dsp.source import Source
from wormway.dsp.voices import Deck, Voice, newest_tap
from wormway.modes.events import BEAT, CAPPED, JUMP, Events, post
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.parameters import Parameter
from wormway_analysis.snapshot.snapshot import Snapshot

NOWHERE = -1.0

Controls = Mapping[str, Control]


class Player(Struct):
    index: int
    deck: Deck
    dice: Dice
    events: Events
    clock: int = 0  # output samples since the engine began, at the start of this quantum
    wait: float = 0.0  # from the start of this quantum to the step
    seek: float = NOWHERE  # where the user has just asked to go; it lasts for one step
    inherited: float = NOWHERE  # where the mode before this one was, in the same source
    voices_allowed: int = 1  # what the engine's cap leaves for this player
    voices_wanted: int = 1
    voices_granted: int = 1


@dataclass(frozen=True, kw_only=True)
class Mode:
    name: str
    help: str
    parameters: tuple[Parameter, ...]
    prepare: Callable[[Snapshot, Source, Controls], Struct]
    step: Callable[[Any, Player], float]  # a kernel, whose first argument is the prepared state
    voices: int = 1


@kernel
def place_now(player: Player, voice: Voice) -> float:
    """Where a voice is at the moment of this step."""
    return voice.place + player.wait


@kernel
def lookahead(player: Player, fade: float) -> float:
    """How far ahead of a voice a jump must be planned, for all of its fade to fit."""
    return fade / 2 * player.deck.speed / player.deck.rate


@kernel
def claim_voices(player: Player, wanted: int) -> int:
    """How many voices the mode may use: at least one. Falling short is reported."""
    granted = max(min(wanted, player.voices_allowed), 1)
    if granted < wanted and (wanted, granted) != (player.voices_wanted, player.voices_granted):
        report(player, CAPPED, 0.0, float(wanted), float(granted))
    player.voices_wanted, player.voices_granted = wanted, granted
    return granted


@kernel
def start(player: Player, voice: Voice, place: float, level: float) -> None:
    """Bring in a silent voice, quickly enough to keep an attack."""
    voice.wanted_level = level
    enter(voice, place, SHORTEST_FADE_SECONDS * player.deck.source.sample_rate)


@kernel
def jump(player: Player, voice: Voice, leave: float, land: float, fade: float, exact: bool) -> None:
    """When the voice reaches `leave`, go on from `land`. Its place moves at once.

    Unless the jump is `exact`, what sounds is the best match near `land`. The voice's place is
    not moved by that, so the small offsets never add up.
    """
    deck = player.deck
    exact = exact and deck.rate == deck.speed  # else taps stray from the place in any case
    lead = max(leave - (newest_tap(voice).place if exact else voice.place), 0.0) / deck.speed
    overdue = max(newest_tap(voice).place - leave, 0.0) if exact else 0.0
    splice(deck, voice, lead, land + overdue, fade, exact)
    voice.place += land - leave
    voice.landing = land
    rate = deck.source.sample_rate
    offset = newest_tap(voice).place + lead * deck.rate - land if deck.has_seams else 0.0
    values = leave / rate, land / rate, offset / rate
    post(player.events, JUMP, player.index, deck.source.tag, player.clock + lead, values)


@kernel
def report(player: Player, kind: int, lead: float, first: float, second: float) -> None:
    """Tell the host of something that will be heard in `lead` output samples."""
    tag = player.deck.source.tag
    post(player.events, kind, player.index, tag, player.clock + lead, (first, second, 0.0))


@kernel
def report_beat(player: Player, voice: Voice, span: float) -> None:
    """Report the source's beat that the voice will pass within `span`, if there is one."""
    source, now = player.deck.source, place_now(player, voice)
    if has_beat(source):
        beat = math.ceil(beat_at(source, now))
        if place_of(source, float(beat)) < now + span:
            lead = (place_of(source, float(beat)) - voice.place) / player.deck.speed
            in_bar = (beat - source.downbeat) % source.beats_per_bar + 1
            report(player, BEAT, lead, float(in_bar), float(source.beats_per_bar))
