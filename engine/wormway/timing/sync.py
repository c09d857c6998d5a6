"""Keeping a voice that plays on through its source in time with the clock.

Its speed is set in each quantum so that the source's beats fall on the clock's. Wherever it is
sent, it lands on the nearest place that is in time. Nothing is added up, so it can't drift.
"""

import math
from collections.abc import Callable
from typing import Any

from wormway.dsp.source import Source, length
from wormway.dsp.stretch import timed_splice
from wormway.dsp.voices import Voice, VoiceBank
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.timing.beats import beat_at, beat_row, place_of
from wormway.timing.clock import (
    Clock,
    beat_at_time,
    beat_length,
    beats_in_bar,
    follow_source,
    steady_tempo,
)

_CATCH_UP, _MOST_CATCH_UP = 4.0, 0.15  # of the speed: for each beat of lag, and at most
_ADRIFT = 0.125  # beats; any farther, and it jumps
_EARLY = 0.25  # beats before a bar line, from which the new bar counts
_IN_TIME_SECONDS = 0.006  # an attack may come so long before its beat
_AS_RECORDED, _AS_RECORDED_SECONDS = 0.001, 0.0005  # of the speed, and of lag: it isn't stretched
_SLOWEST, _FASTEST = 0.1, 8.0


class Sync(Struct):
    """Its functions are compiled apart, and only for a player that needs them."""

    speed: Callable[[Source, Clock, float, int], float]
    mean_speed: Callable[[Source, Clock], float]
    in_time: Callable[[Any, Source, Clock, float, float], float]
    is_out_of_time: Callable[[Any, Source, Clock, float, float], bool]
    splice: Callable[[VoiceBank, Voice, float, float, float, bool], float]
    follow_source: Callable[[Clock, int, float, float, int, int], None]
    beats: int  # of the loop between `first` and `end`, if it is one
    first: float = 0.0  # a voice is to land between these places
    end: float = math.inf


def new_sync(source: Source) -> Sync:
    """A source of less than two bars can only be gone round as a whole."""
    beats = round(length(source) * source.bpm / 60 / source.sample_rate)
    return Sync(*SYNC_KERNELS, beats if source.cycle < source.beats_per_bar else 0)


@kernel
def synced_speed(source: Source, clock: Clock, place: float, now: int) -> float:
    beat, scale = beat_at(source, place), _beats_per_quarter(source, clock)
    lag = _wrapped(scale * beat_at_time(clock, now) - beat, 1)
    haste = min(max(_CATCH_UP * lag, -_MOST_CATCH_UP), _MOST_CATCH_UP)
    passing = scale * QUANTUM / beat_length(clock)
    speed = (place_of(source, beat + passing) - place) / QUANTUM
    is_on_time = abs(lag) * beat_length(clock) < _AS_RECORDED_SECONDS * source.sample_rate
    if is_on_time and abs(speed - 1) < _AS_RECORDED:
        return 1.0
    return min(max(speed * (1 + haste), _SLOWEST), _FASTEST)


@kernel
def mean_speed(source: Source, clock: Clock) -> float:
    """In steps, so that it rests while a leader's tempo wavers."""
    speed = _beats_per_quarter(source, clock) * steady_tempo(clock) / source.bpm
    return round(speed / _AS_RECORDED) * _AS_RECORDED


@kernel
def is_out_of_time(sync: Sync, source: Source, clock: Clock, place: float, time: float) -> bool:
    return abs(_lag(sync, source, clock, beat_at(source, place), time)[0]) > _ADRIFT


@kernel
def in_time(sync: Sync, source: Source, clock: Clock, place: float, time: float) -> float:
    """The place nearest to this one that may be heard at that output sample."""
    beat = beat_at(source, place)
    lag, cycle = _lag(sync, source, clock, beat, time)
    if abs(lag) * beat_length(clock) < _IN_TIME_SECONDS * source.sample_rate:
        return place
    beat += lag
    if place_of(source, beat + _EARLY) >= min(sync.end, length(source)):
        beat -= cycle
    if place_of(source, beat + _EARLY) < min(sync.first, place):
        beat += cycle
    return place_of(source, beat)


@kernel
def _lag(sync: Sync, source: Source, clock: Clock, beat: float, time: float) -> tuple[float, int]:
    """The beats by which it is behind, in the longest cycle that the bars and the loop share."""
    row, scale = beat_row(source, beat + _EARLY), _beats_per_quarter(source, clock)
    bar = scale * beats_in_bar(clock)
    cycle = math.gcd(int(source.metres[row]), sync.beats)
    cycle = math.gcd(cycle, int(bar) if bar % 1 == 0 else 1)
    in_bar = source.bar_places[row] + beat - row
    return _wrapped(scale * beat_at_time(clock, time) - in_bar, cycle), cycle


@kernel
def _beats_per_quarter(source: Source, clock: Clock) -> float:
    """A bar such as 7/8 is counted in eighths."""
    is_counted_short = beats_in_bar(clock) % 1 != 0 and source.beats_per_bar == clock.numerator
    return clock.denominator / 4 if is_counted_short else 1.0


@kernel
def _wrapped(beats: float, cycle: int) -> float:
    return (beats + cycle / 2) % cycle - cycle / 2


SYNC_KERNELS = synced_speed, mean_speed, in_time, is_out_of_time, timed_splice, follow_source
