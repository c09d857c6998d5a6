"""Speed apart from pitch.

A voice's place moves at the speed while its taps read at the pitch's rate, so the two drift apart.
When they are too far apart, a seam takes the taps back. It repeats or drops only what lies between
attacks, and aims for each attack to sound on time.
"""

import math
from typing import Any

from wormway.dsp.blending import add_to_window, blend_taps, mix_in, shares_window, sound_window
from wormway.dsp.matching import REACH_SECONDS, mismatch
from wormway.dsp.seams import ATTACK_SECONDS, SHORTEST_FADE_SECONDS, splice
from wormway.dsp.source import Source, attacks_around, length
from wormway.dsp.voices import Voice, VoiceBank, newest_tap, on_the_grid
from wormway.native.compiler import kernel, shared_kernel
from wormway.spec.limits import QUANTUM

_SLACK_SECONDS = 0.025  # the drift that calls for a seam
_FADE_SECONDS = 0.025
_LOST = 8  # so many slacks adrift, the voice is brought back whatever lies between
_ON_TIME_SECONDS, _LAST_FADE_SECONDS = 0.001, 0.008
_SAME_MOMENT_SECONDS = 0.015  # an attack this little before a landing is the one that it is for
_HIDDEN = 1.0  # a mismatch that the attack after a seam covers
_NUDGE_SECONDS, _NUDGES = 0.0013, 4  # either way, in search of one


@kernel
def sound_taps(_state: Any, bank: VoiceBank) -> None:
    """Sound one quantum of every voice from the waveform."""
    fraction, has_window = on_the_grid(bank, 0.0) % 1.0, False
    for voice in bank.voices:  # first, since seams go by the first voice's place
        if voice.tap_count > 0:
            keep_up(bank, voice, length(bank.source))
            voice.is_due = True
    for voice in bank.voices if bank.rate != 1.0 else bank.voices[:0]:
        if voice.is_due and shares_window(bank, voice, fraction):
            add_to_window(bank, voice, fraction, not has_window)
            voice.is_due, has_window = False, True
    if has_window:
        sound_window(bank, fraction)
    for voice in bank.voices:
        if voice.is_due:
            blend_taps(bank, voice)
            mix_in(bank, voice)
            voice.is_due = False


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


@kernel
def sound_timed_taps(state: Any, bank: VoiceBank) -> None:
    """As `sound_taps`, under `sync`."""
    if bank.is_timed and bank.aligns and bank.voices[0].tap_count > 0:
        _meet_attack(bank, bank.voices[0])
    sound_taps(state, bank)


@kernel
def timed_splice(
    bank: VoiceBank, voice: Voice, leave: float, land: float, fade: float, exact: bool
) -> float:
    """As `splice` for a jump, but it takes the drift out. Returns its lead."""
    source, place, due = bank.source, newest_tap(voice).place, (leave - voice.place) / bank.speed
    lead = max(min(due, (leave - place) / bank.rate), 0.0)
    attack = attacks_around(source, land - _SAME_MOMENT_SECONDS * source.sample_rate)[1]
    is_struck = attack - land < fade
    mark = attack if is_struck else land
    landing = mark - (due + (mark - land) / bank.speed - lead) * bank.rate
    if is_struck and not exact:
        nudge = _hidden_nudge(source, place + lead * bank.rate, landing, attack, math.inf)
        exact, landing = nudge != math.inf, landing + (nudge if nudge != math.inf else 0.0)
    splice(bank, voice, lead, landing, fade, exact)
    return lead


@kernel
def _meet_attack(bank: VoiceBank, voice: Voice) -> None:
    """Aligned seams leave an attack some milliseconds off. A last one, under it, takes them up."""
    tap, source, rate = newest_tap(voice), bank.source, bank.source.sample_rate
    last, coming = attacks_around(source, tap.place)
    arrival, fade = (coming - tap.place) / bank.rate, _LAST_FADE_SECONDS * rate
    due = max((coming - voice.place) / bank.speed, SHORTEST_FADE_SECONDS * rate)
    lead = min(due, arrival)
    is_time = SHORTEST_FADE_SECONDS * rate <= lead < fade + QUANTUM and tap.age >= 0
    if not is_time or abs(due - arrival) < _ON_TIME_SECONDS * rate:
        return
    leave, land = tap.place + lead * bank.rate, coming - (due - lead) * bank.rate
    if min(leave, land) > last + ATTACK_SECONDS * rate + fade:
        nudge = _hidden_nudge(
            source, leave, land, coming, abs(leave - land) - _ON_TIME_SECONDS * rate
        )
        if nudge != math.inf:
            splice(bank, voice, lead, land + nudge, 2 * fade * bank.rate, True)


@shared_kernel
def _hidden_nudge(source: Source, leave: float, land: float, attack: float, most: float) -> float:
    """The least move of `land`, below `most`, that lets an attack cover the seam; or infinity."""
    if land < _LAST_FADE_SECONDS * source.sample_rate:  # there is nothing before it to match
        return 0.0
    for index in range(2 * _NUDGES + 1):
        nudge = (index + 1) // 2 * (1 if index % 2 else -1) * _NUDGE_SECONDS * source.sample_rate
        is_open = abs(nudge) < most and land + nudge < attack + 1
        if is_open and mismatch(source, round(leave), round(land + nudge)) < _HIDDEN:
            return nudge
    return math.inf
