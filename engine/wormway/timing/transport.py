"""The clock and each player's beat, as the callback publishes them after every block.

Their fields make sense only together. So the sequence number is odd while they are being written,
and a reader that sees it change reads again.
"""

import math

from wormway.native.atomics import Atomic, acquire, fence, release
from wormway.native.compiler import entry_point, kernel
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_PLAYERS
from wormway.timing.clock import Clock

_MOST_READS = 1000  # a driver may have ended the callback's thread in mid-writing


class SourceBeat(Struct):
    """The last of its source's beats that a player has reported, and where it is now."""

    lineage: int = 0  # of its synth
    time: float = -math.inf
    span: float = 0.0
    beats_to_bar: int = 0
    beats_per_bar: int = 0
    bars: int = 0
    place: float = 0.0  # of its first voice, at the transport's `now`
    speed: float = 1.0


class Transport(Struct):
    sequence: Atomic
    clock: Clock
    beats: list[SourceBeat]
    now: int = 0


def new_transport(clock: Clock) -> Transport:
    copy = Clock(clock.sample_rate, clock.bpm, clock.swing, clock.meter)
    return Transport(Atomic(), copy, [SourceBeat() for _ in range(MAX_PLAYERS)])


class TransportReader:
    def __init__(self, published: Transport) -> None:
        self._published, self._copy = published, new_transport(published.clock)

    def read(self) -> Transport:
        """It holds until the next reading."""
        read = entry_point(read_transport, is_brief=True)
        any(read(self._published, self._copy) for _ in range(_MOST_READS))
        return self._copy


@kernel
def begin_publishing(transport: Transport, clock: Clock, now: int) -> None:
    """Write the beats next."""
    release(transport.sequence, transport.sequence.value | 1)
    fence()
    _copy_clock(clock, transport.clock)
    transport.now = now


@kernel
def end_publishing(transport: Transport) -> None:
    release(transport.sequence, transport.sequence.value + 1)


@kernel
def read_transport(published: Transport, copy: Transport) -> bool:
    """False if the callback was writing meanwhile."""
    sequence = acquire(published.sequence)
    _copy_clock(published.clock, copy.clock)
    copy.now = published.now
    for index in range(len(copy.beats)):
        beat, to = published.beats[index], copy.beats[index]
        to.lineage, to.time, to.span = beat.lineage, beat.time, beat.span
        to.beats_to_bar, to.beats_per_bar = beat.beats_to_bar, beat.beats_per_bar
        to.bars, to.place, to.speed = beat.bars, beat.place, beat.speed
    fence()
    return sequence % 2 == 0 and acquire(published.sequence) == sequence


@kernel
def _copy_clock(clock: Clock, to: Clock) -> None:
    to.tempo, to.numerator, to.denominator = clock.tempo, clock.numerator, clock.denominator
    to.anchor_time, to.anchor_beat, to.used_at = clock.anchor_time, clock.anchor_beat, clock.used_at
    to.leaps, to.is_running = clock.leaps, clock.is_running
