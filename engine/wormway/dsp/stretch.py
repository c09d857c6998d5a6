"""Speed apart from pitch.

A voice's place moves at the speed while its taps read at the pitch's rate, so the two drift apart.
When they are too far apart, a seam takes the taps back. It repeats or drops only what lies between
attacks, and aims for each attack to sound on time.
"""

import math
from typing import Any

from wormway.dsp.matching import REACH_SECONDS
from wormway.dsp.seams import ATTACK_SECONDS, SHORTEST_FADE_SECONDS, splice
from wormway.dsp.source import attacks_around, length
from wormway.dsp.voices import Deck, Voice, blend_taps, fetch_ahead, mix_in, newest_tap
from wormway.native.compiler import kernel

_SLACK_SECONDS = 0.025  # the drift that calls for a seam
_FADE_SECONDS = 0.025
_LOST = 8  # so many slacks adrift, the voice is brought back whatever lies between


@kernel
def sound_taps(_state: Any, deck: Deck) -> None:
    """Sound one quantum of every voice from the waveform."""
    for index in range(len(deck.voices)):
        voice = deck.voices[index]
        if voice.tap_count > 0:
            fetch_ahead(deck, deck.voices[min(index + 1, len(deck.voices) - 1)])
            keep_up(deck, voice, length(deck.source))
            blend_taps(deck, voice)
            mix_in(deck, voice)


@kernel
def keep_up(deck: Deck, voice: Voice, end: float) -> None:
    """Make a seam if one is due. The voice is not to reach `end` before its time."""
    tap, source = newest_tap(voice), deck.source
    gain, drift = deck.rate - deck.speed, tap.place - voice.place
    if gain == 0.0 and abs(drift) <= _SLACK_SECONDS * source.sample_rate:
        return
    fade, reach = _FADE_SECONDS * source.sample_rate, REACH_SECONDS * source.sample_rate
    slack = max(_SLACK_SECONDS * source.sample_rate, abs(gain) * fade)
    if tap.age < tap.fade:
        return

    last, coming = attacks_around(source, tap.place)
    coming = min(coming, max(end, tap.place))
    is_due = abs(drift) > (slack if drift * gain >= 0 else 2 * slack)
    wanted = -math.copysign(slack / 2, gain)
    if deck.aligns and coming - tap.place < 4 * fade * max(deck.rate, deck.speed):
        on_time = -(coming - voice.place) * gain / deck.speed  # the drift that would make it so
        wanted = min(max(on_time, -1.5 * slack), 1.5 * slack)
        is_due = is_due or abs(drift - wanted) > (1.2 * reach if wanted == on_time else slack)
    if not is_due:
        return

    shift, lead = wanted - drift, fade / 2
    if deck.aligns and abs(drift) < _LOST * slack:
        shortest = SHORTEST_FADE_SECONDS * source.sample_rate
        settled = last + ATTACK_SECONDS * source.sample_rate
        if tap.place < settled or coming - tap.place < shortest:
            return
        lead = min(lead, (coming - tap.place) / 2 / deck.rate)
        leave = tap.place + lead * deck.rate
        room = coming - shortest - reach - leave if shift > 0 else leave - settled - reach
        if min(abs(shift), room) < reach:  # the search for a match would only undo it
            return
        shift = math.copysign(min(abs(shift), room), shift)
    splice(deck, voice, lead, tap.place + lead * deck.rate + shift, fade * deck.rate, False)
