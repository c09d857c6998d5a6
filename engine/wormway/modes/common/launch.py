"""Where a player comes in when it is launched, as by `next/bar/`: on a downbeat of its own."""

import math

from wormway.dsp.source import attacks_around
from wormway.modes.common.contract import NOWHERE, Player
from wormway.native.compiler import kernel, shared_kernel
from wormway.timing.beats import beat_at, has_beat
from wormway.timing.clock import NO_LAUNCH, ON_THE_BAR
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR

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
    beat, nearest = beat_at(source, place), -1
    low = max(math.ceil(beat_at(source, first) - _NEAR_BEATS), 0)
    high = min(math.floor(beat_at(source, end) - 0.5), len(source.beats) - 1)
    middle = min(max(round(beat), low), high)
    for row in range(
        max(middle - MAX_BEATS_PER_BAR, low), min(middle + MAX_BEATS_PER_BAR, high) + 1
    ):
        will_do = player.clock.launch != ON_THE_BAR or source.bar_places[row] == 0
        if will_do and (nearest < 0 or abs(row - beat) < abs(nearest - beat)):
            nearest = row
    if player.seek > 0 and (nearest < 0 or abs(nearest - beat) > _NEAR_BEATS):
        return place
    if nearest < 0:
        return otherwise
    found: float = source.beats[nearest]
    attack = attacks_around(source, found)[0]
    return max(attack if found - attack < _EARLY_SECONDS * source.sample_rate else found, 0.0)
