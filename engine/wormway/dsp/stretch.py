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
from wormway.dsp.voices import Voice, VoiceBank, blend_taps, fetch_ahead, mix_in, newest_tap
from wormway.native.compiler import kernel

_SLACK_SECONDS = 0.025  # the drift that calls for a seam
_FADE_SECONDS = 0.025
_LOST = 8  # so many slacks adrift, the voice is brought back whatever lies between


@kernel
def sound_taps(_state: Any, bank: VoiceBank) -> None:
    """Sound one quantum of every voice from the waveform."""
    for index in range(len(bank.voices)):
        voice = bank.voices[index]
        if voice.tap_count > 0:
            fetch_ahead(bank, bank.voices[min(index + 1, len(bank.voices) - 1)])
            keep_up(bank, voice, length(bank.source))
            blend_taps(bank, voice)
            mix_in(bank, voice)


@kernel
def keep_up(bank: VoiceBank, voice: Voice, end: float) -> None:
    """Make a seam if one is due. The voice is not to reach `end` before its time."""
    tap, source = newest_tap(voice), bank.source
    gain, drift = bank.rate - bank.speed, tap.place - voice.place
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
    if bank.aligns and coming - tap.place < 4 * fade * max(bank.rate, bank.speed):
        on_time = -(coming - voice.place) * gain / bank.speed  # the drift that would make it so
        wanted = min(max(on_time, -1.5 * slack), 1.5 * slack)
        is_due = is_due or abs(drift - wanted) > (1.2 * reach if wanted == on_time else slack)
    if not is_due:
        return

    shift, lead = wanted - drift, fade / 2
    if bank.aligns and abs(drift) < _LOST * slack:
        shortest = SHORTEST_FADE_SECONDS * source.sample_rate
        settled = last + ATTACK_SECONDS * source.sample_rate
        if tap.place < settled or coming - tap.place < shortest:
            return
        lead = min(lead, (coming - tap.place) / 2 / bank.rate)
        leave = tap.place + lead * bank.rate
        room = coming - shortest - reach - leave if shift > 0 else leave - settled - reach
        if min(abs(shift), room) < reach:  # the search for a match would only undo it
            return
        shift = math.copysign(min(abs(shift), room), shift)
    splice(bank, voice, lead, tap.place + lead * bank.rate + shift, fade * bank.rate, False)
