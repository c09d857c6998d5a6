"""Seams: how a voice gets from one place to another unheard.

A seam is planned ahead. Its fade is centred on the two places, and is drawn back or cut short so
that no attack on either side falls inside it: an attack sounds whole, or not at all.
"""

import math

from wormway.dsp.matching import REACH_SECONDS, best_landing, correlation, mismatch
from wormway.dsp.source import Source, attacks_around, length
from wormway.dsp.voices import MAX_TAPS, Voice, VoiceBank, add_tap, newest_tap, on_the_grid
from wormway.native.compiler import kernel, shared_kernel

SHORTEST_FADE_SECONDS = 0.003
STRUCK_FADE_SECONDS = 0.0005  # into an attack, which hides it
ATTACK_SECONDS = 0.02  # how long an attack must be left to sound
SLIDE_WINDOWS = 4  # places that a loop tries either way, at most a window apart
_SAME_MOMENT_SECONDS = 0.015  # an attack this little before a seam still belongs after it
_FLAM_SECONDS = 0.08  # two attacks closer than this are heard as a doubled one
_LEAST_CORRELATION = -0.7  # below this, lifting the middle of a fade only lifts noise
_SLIDE_COST = 0.5  # the farthest seam must be this much smoother than the one asked for
_SMOOTH = 0.02  # a mismatch too small to be worth moving for


@kernel
def enter(voice: Voice, place: float, fade: float) -> None:
    """Start a voice that can't be heard."""
    voice.place = voice.landing = place
    voice.level, voice.tap_count = voice.wanted_level, 0
    add_tap(voice, float(round(place)), 0.0, fade)


@shared_kernel
def splice(
    bank: VoiceBank, voice: Voice, lead: float, land: float, fade: float, exact: bool
) -> None:
    """In `lead` output samples, be reading at `land`, or near it unless that must be `exact`.

    A voice with no tap to spare stays as it is, and `keep_up` brings it along later.
    """
    if voice.tap_count == MAX_TAPS or not bank.has_seams:
        return
    source, ahead = bank.source, round(lead * bank.rate)
    now = newest_tap(voice).place
    leave, landing = round(now) + ahead, round(land)
    if bank.aligns and not exact:
        landing = best_landing(source, leave, landing)
    begin, end = -min(fade / 2, ahead), fade / 2
    if bank.aligns:
        begin, end = _clear_of_attacks(source, leave, landing, begin, end)
    shortest = SHORTEST_FADE_SECONDS * source.sample_rate
    if not exact:  # nothing comes before the source's start to fade in from
        end = max(end, shortest - landing)
    if voice.tap_count == MAX_TAPS - 1:  # a quick fade soon frees the rest
        end = begin
    begin = max(min(begin, end - shortest), -ahead)
    span = max(end - begin, shortest)
    place = on_the_grid(bank, now) + landing - leave
    tap = add_tap(voice, place, (ahead + begin) / bank.rate, span / bank.rate)
    if bank.aligns:
        first, count = int(begin + span / 5), int(span * 3 / 5)  # where both sides are heard
        for channel in range(len(source.audio)):
            alike = correlation(source, channel, leave + first, landing + first, count)
            tap.correlations[channel] = min(max(alike, _LEAST_CORRELATION), 1.0)
        for row in range(len(source.audio), len(tap.correlations)):  # so that stems add up
            tap.correlations[row] = tap.correlations[row - len(source.audio)]


@kernel
def is_struck(source: Source, place: float) -> bool:
    """Whether an attack comes so near that only the quickest fade from here would spare it."""
    earliest = place - _SAME_MOMENT_SECONDS * source.sample_rate
    return attacks_around(source, earliest)[1] < place + SHORTEST_FADE_SECONDS * source.sample_rate


@kernel
def spares_attacks(source: Source, leave: float, land: float) -> bool:
    """Whether a seam here would neither follow hard on an attack nor put two too close."""
    rate = source.sample_rate
    # Offsets may move either place, and an attack just passed must still count as the same moment.
    leeway = (_SAME_MOMENT_SECONDS - REACH_SECONDS) * rate
    heard, _ = attacks_around(source, leave - leeway)
    missed, coming = attacks_around(source, land - leeway)
    has_settled = min(leave - heard, land - missed) > (REACH_SECONDS + 2 * ATTACK_SECONDS) * rate
    gap = (leave - heard) + (coming - land)
    return has_settled and gap > min(_FLAM_SECONDS * rate, 0.9 * (coming - missed))


@kernel
def smoothest_nearby(source: Source, first: int, span: int, keeps_span: bool) -> tuple[int, int]:
    """Slide both ends of a loop together to a better seam. Gives its new start and length."""
    passed, coming = attacks_around(source, float(first))
    to_attack = passed - first if first - passed < coming - first else coming - first
    if keeps_span and abs(to_attack) < 1:  # it was put there to sound that attack
        return first, span
    reach = min(SLIDE_WINDOWS * source.window, span)
    best, least = (first, span), math.inf
    for index in range(-SLIDE_WINDOWS, SLIDE_WINDOWS + 2):
        slide = index * reach / SLIDE_WINDOWS if index <= SLIDE_WINDOWS else to_attack
        if abs(slide) > reach or not 0 <= first + slide <= length(source) - span:
            continue
        leave = first + round(slide) + span
        land = leave - span if keeps_span else best_landing(source, leave, leave - span)
        cost = (mismatch(source, leave, land) + _SMOOTH) * (1 + _SLIDE_COST * abs(slide) / reach)
        if cost < least:
            best, least = (land, leave - land), cost
    return best


@kernel
def _clear_of_attacks(
    source: Source, leave: int, land: int, begin: float, end: float
) -> tuple[float, float]:
    """Narrow a fade, given as offsets from the two places."""
    earliest = max(-_SAME_MOMENT_SECONDS * source.sample_rate, begin)
    for place in (leave, land):
        last, coming = attacks_around(source, place + earliest)
        begin = max(begin, last + ATTACK_SECONDS * source.sample_rate - place, -place)
        end = min(end, coming - place, length(source) - place)
    return begin, end
