"""The pulses of a render, which its loop should keep."""

from dataclasses import dataclass

import numpy as np

from wormway.control.observer import EventArray, Observer
from wormway.modes.common.events import BEAT, EVENT, JUMP, UNIT
from wormway.timing.clock import Clock, beat_at_time, beat_length, beats_in_bar, time_of_beat
from wormway_analysis.base.arrays import Float64s, Int64s

_FEWEST_BEATS = 4
_STEADY, _STEADY_SHARE = 0.1, 0.7  # so many beats last so nearly as long as the usual one
_ON_THE_GRID, _CLOCKED_SHARE = 2.0, 0.25  # so many units begin within so many samples of a step
_STEPS_PER_BEAT = 4


@dataclass(frozen=True)
class Pulse:
    beats: Float64s  # rising samples of the output
    per_bar: int

    def count(self, starts: Int64s, span: int) -> Float64s:
        """The beats that pass in `span` samples from each start."""
        return self._beat_at(starts + span) - self._beat_at(starts)

    def miss(self, starts: Int64s, span: int) -> Float64s:
        """The samples by which `span` passes the nearest whole number of beats."""
        count = self.count(starts, span)
        return np.asarray((count - np.maximum(np.rint(count), 1)) * self.period)

    def nearest_span(self, starts: Int64s, span: int, beats: int) -> float:
        """The samples that the nearest multiple of so many beats usually lasts."""
        whole = max(round(float(np.median(self.count(starts, span))) / beats), 1) * beats
        ends = np.interp(self._beat_at(starts) + whole, np.arange(len(self.beats)), self.beats)
        return float(np.percentile(ends - starts, 50, method="nearest"))

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.beats)))

    def _beat_at(self, samples: Int64s) -> Float64s:
        return np.asarray(np.interp(samples, self.beats, np.arange(len(self.beats))))


class PulseListener(Observer):
    """A player has a pulse if it reports steady beats, or if its units fall on the clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._beats = clock, [np.empty(0, EVENT)]
        self._on_the_clock: dict[int, list[int]] = {}  # by player: units off the grid, and on it

    def hear(self, events: EventArray) -> None:
        if not len(events):
            return
        if len(beats := events[events["kind"] == BEAT]):
            self._beats.append(beats)
        units = events[(events["kind"] == JUMP) | (events["kind"] == UNIT)]
        steps = _STEPS_PER_BEAT * beat_at_time(self._clock, units["time"])
        misses = np.abs(steps - np.rint(steps)) * beat_length(self._clock) / _STEPS_PER_BEAT
        for player, miss in zip(units["player"].tolist(), misses.tolist(), strict=True):
            self._on_the_clock.setdefault(player, [0, 0])[miss < _ON_THE_GRID] += 1

    def pulses(self, samples: int) -> list[Pulse]:
        """Of a render of so many samples, each drawn out to cover it twice."""
        events, clock, found = np.concatenate(self._beats), self._clock, {}
        for player in np.unique(events["player"]).tolist():
            own = events[events["player"] == player]
            if _is_steady(times := np.unique(own["time"])):
                found[player] = Pulse(_drawn_out(times, 2 * samples), int(own["second"][-1]))
        if any(
            player not in found and on >= max(_CLOCKED_SHARE * (off + on), _FEWEST_BEATS)
            for player, (off, on) in self._on_the_clock.items()
        ):
            times = np.array([time_of_beat(clock, beat) for beat in (0.0, 1.0)])
            per_bar = beats_in_bar(clock)
            whole_bar = round(per_bar if per_bar.is_integer() else clock.numerator)
            found[-1] = Pulse(_drawn_out(times, 2 * samples), whole_bar)
        return list(found.values())


def _is_steady(times: Float64s) -> bool:
    if len(times) < _FEWEST_BEATS:
        return False
    gaps = np.diff(times)
    return bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < _STEADY) >= _STEADY_SHARE)


def _drawn_out(times: Float64s, end: int) -> Float64s:
    period = np.median(np.diff(times))
    before = np.arange(times[0] - period, -period, -period)[::-1]
    return np.concatenate([before, times, np.arange(times[-1] + period, end + period, period)])
