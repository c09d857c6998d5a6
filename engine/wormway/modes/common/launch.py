"""Where a player comes in when it is launched, as by `next/bar/`: on a downbeat of its own."""

import math

from wormway.dsp.source import attacks_around
from wormway.modes.common.contract import NOWHERE, Player
from wormway.native.compiler import kernel, shared_kernel
from wormway.timing.beats import beat_at, has_beat, place_of
from wormway.timing.clock import NO_LAUNCH, ON_THE_BAR

_NEAR_BEATS = 0.1  # a place so near to a beat was meant for it
_EARLY_SECONDS = 0.005  # an attack so little before a beat belongs to it


@kernel
def is_launched(player: Player) -> bool:
    return player.clock.launch != NO_LAUNCH and (player.is_entering or player.seek != NOWHERE)


@shared_kernel
def launch_place(player: Player, place: float, first: float, end: float, otherwise: float) -> float:
    """The downbeat nearest to `place` from `first` to `end`, or `otherwise` if there is none.

    A launch on the beat takes any beat. A seek keeps its place, unless that is the very start.
    """
    source = player.bank.source
    if not is_launched(player):
        return place
    if not has_beat(source):
        return place if player.seek != NOWHERE else otherwise
    span = source.beats_per_bar if player.clock.launch == ON_THE_BAR else 1
    beat = beat_at(source, place) - source.downbeat
    low = math.ceil((beat_at(source, first) - source.downbeat - _NEAR_BEATS) / span)
    high = math.floor((beat_at(source, end) - source.downbeat - 0.5) / span)
    nearest = min(max(round(beat / span), low), high) * span
    if player.seek > 0 and (low > high or abs(nearest - beat) > _NEAR_BEATS):
        return place
    if low > high:
        return otherwise
    found = place_of(source, float(source.downbeat + nearest))
    attack = attacks_around(source, found)[0]
    return max(attack if found - attack < _EARLY_SECONDS * source.sample_rate else found, 0.0)
