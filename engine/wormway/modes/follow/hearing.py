"""The last few seconds of the musician, in every key, ready to be compared with the guide."""

import numpy as np

from wormway.dsp.feeds import Feed, mix_down, new_feed
from wormway.dsp.vectors import copy
from wormway.modes.common.contract import Materials, Player
from wormway.modes.follow.description import (
    ATTACKS,
    ENERGY,
    HARMONY,
    MELODY,
    TIMBRE,
    WIDTH,
    Describer,
    describe,
    new_describer,
    ramp,
)
from wormway.modes.follow.leak import Leak, hear_both, is_new_sound, new_leak, weigh_leak
from wormway.modes.follow.rules import WEIGHTS, Weights
from wormway.modes.follow.tones import Tones, new_tones, sound_keys
from wormway.native.buffers import silence
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.hints import FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

KEYS, REMEMBERED = 12, 512  # the second in hops

ATTACK_WEIGHT = 0.45  # of a row, whatever the user's weights: it keeps the time
_NOISY, _TONAL = 0.004, 0.008  # clarities
_LEAKED, _FOREIGN = 0.2, 0.5  # shares of the input


class Hearing(Struct):
    """It has a feed, or a recording, or else hears the keys."""

    feed: Feed | None
    recording: FixedVector[np.float32]
    tones: Tones
    describer: Describer
    leak: Leak | None
    weights: Weights
    rows: Matrix[np.float32]  # a ring for each transposition, as the guide would have to be
    presences: Vector[np.float32]  # from 0 to 1: that it was the musician, and no mere noise
    own: Feed
    has_timbre: bool  # MIDI has none
    place: int = 0  # in the recording
    hops: int = 0
    since_played: int = 0  # hops without an audible tone or attack, whoever made it
    is_struck: bool = False  # a key, in this hop
    has_onset: bool = False


def new_hearing(materials: Materials, *, has_midi_guide: bool) -> Hearing:
    target, rate = materials.target, materials.source.sample_rate
    feed = target if isinstance(target, Feed) else None
    return Hearing(
        feed,
        target if isinstance(target, np.ndarray) else silence(0),
        new_tones(rate),
        new_describer(rate),
        new_leak(rate) if feed and feed.is_an_input else None,
        Weights(*(materials.controls[each.name] for each in WEIGHTS)),
        silence(KEYS * REMEMBERED, WIDTH),
        silence(REMEMBERED),
        new_feed(),
        has_timbre=target is not None and not has_midi_guide,
    )


@shared_kernel
def attend(hearing: Hearing, player: Player) -> bool:
    """Hear one quantum. True when that ends a hop."""
    describer, feed, leak = hearing.describer, hearing.feed, hearing.leak
    is_of_keys = feed is None and len(hearing.recording) == 0
    if feed is not None:
        copy(describer.quantum, feed.samples)
    elif is_of_keys:
        hearing.is_struck |= sound_keys(hearing.tones, player.keyboard, describer.quantum)
    else:
        for i in range(QUANTUM):
            describer.quantum[i] = hearing.recording[hearing.place]
            hearing.place = (hearing.place + 1) % len(hearing.recording)
    if leak is not None:
        _hear_output(hearing, leak, player)
    if not describe(describer):
        return False
    is_played = max(ramp(describer.tonality.clarity, _NOISY, _TONAL), 2 * describer.since_onset)
    presence = describer.audibility * min(is_played, 1.0)
    hearing.since_played = 0 if presence > 0.1 else hearing.since_played + 1
    if leak is not None:
        weigh_leak(leak, describer.tonality.heard.spectrum)
        presence *= ramp(leak.foreign, _LEAKED, _FOREIGN)
    hearing.has_onset = hearing.is_struck if is_of_keys else describer.has_onset
    hearing.is_struck = False
    hearing.hops += 1
    _remember(hearing, presence)
    return True


@kernel
def presence_now(hearing: Hearing) -> float:
    return float(hearing.presences[hearing.hops % REMEMBERED])


@kernel
def has_risen(hearing: Hearing) -> bool:
    """Whether what is new in the last few hops is the musician's."""
    leak = hearing.leak
    return leak is None or is_new_sound(leak)


@kernel
def lag_of(hearing: Hearing) -> int:
    """Samples from the musician's place at the last hop to what this quantum must sound with."""
    feed, describer = hearing.feed, hearing.describer
    return (describer.quanta % describer.hop - 1) * QUANTUM + (0 if feed is None else feed.lag)


@kernel
def _hear_output(hearing: Hearing, leak: Leak, player: Player) -> None:
    source = player.bank.source
    mix_down(hearing.own, player.bank.out, source.polarity, len(source.sound) // len(source.audio))
    hear_both(leak, hearing.own.samples, hearing.describer.quantum)


@kernel
def _remember(hearing: Hearing, presence: float) -> None:
    weights, row, at = hearing.weights, hearing.describer.row, hearing.hops % REMEMBERED
    harmony, melody, energy = weights.harmony.value, weights.melody.value, weights.energy.value
    timbre = weights.timbre.value * hearing.has_timbre
    whole = harmony + melody + timbre + energy
    scale = presence * (1 - ATTACK_WEIGHT) / max(whole, 1e-9)
    plain, hearing.presences[at] = hearing.rows[at], presence
    for first, end, weight in (
        (HARMONY, MELODY, harmony * scale),
        (MELODY, TIMBRE, melody * scale),
        (TIMBRE, ENERGY, timbre * scale),
        (ENERGY, ATTACKS, energy * scale),
        (ATTACKS, WIDTH, presence - whole * scale),
    ):
        for i in range(first, end):
            plain[i] = row[i] * weight
    for key in range(1, KEYS):
        lowered = hearing.rows[key * REMEMBERED + at]
        copy(lowered, plain)
        for first in (HARMONY, HARMONY + KEYS, MELODY):
            for note in range(KEYS):
                lowered[first + note] = plain[first + (note + key) % KEYS]
