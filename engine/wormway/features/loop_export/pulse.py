"""The pulses of a render, which its loop should keep."""

from dataclasses import dataclass

import numpy as np

from wormway.control.observer import EventArray, Observer
from wormway.modes.common.events import BEAT, EVENT, JUMP, UNIT
from wormway.timing.clock import Clock, beat_at_time, beat_length, beats_in_bar, time_of_beat
from wormway_analysis.base.arrays import Float64s, Int64s

_FEWEST_BEATS = 4
_STEADY, _STEADY_SHARE = 0.1, 0.7  # so many beats last so nearly as long as the one before
_ON_THE_GRID, _CLOCKED_SHARE = 2.0, 0.25  # so many units begin within so many samples of a step
_STEPS_PER_BEAT = 4


@dataclass(frozen=True)
class Pulse:
    beats: Float64s  # rising samples of the output
    places: Int64s  # of each in its bar, from 0

    def count(self, starts: Int64s, span: Int64s | int) -> Float64s:
        """The beats that pass in `span` samples from each start."""
        return self._beat_at(starts + span) - self._beat_at(starts)

    def miss(self, starts: Int64s, span: Int64s) -> Float64s:
        """The samples by which `span` passes the nearest whole number of beats."""
        count = self.count(starts, span)
        return np.asarray((count - np.maximum(np.rint(count), 1)) * self.period)

    def whole_bars(self, starts: Int64s, span: int) -> Int64s:
        """From each start, the samples to the same place in a later bar, as near `span` as any."""
        beats, counts = self._beat_at(starts), np.arange(len(self.beats))
        rows, spans = beats.astype(int), np.full(len(starts), span)
        for place in np.unique(self.places[rows]):
            own, like = np.flatnonzero(self.places[rows] == place), counts[self.places == place]
            after = np.searchsorted(like, self._beat_at(starts[own] + span) - beats[own] % 1)
            later = np.maximum([after - 1, after], np.searchsorted(like, rows[own], "right"))
            ends = np.interp(like.take(later, mode="clip") + beats[own] % 1, counts, self.beats)
            nearer = abs(ends - starts[own] - span).argmin(axis=0)
            spans[own] = np.rint(np.choose(nearer, ends) - starts[own])
        return np.where(spans > 0, spans, span)

    def bar_line_near(self, sample: float) -> float:
        lines = self.beats[self.places == 0]
        return float(lines[np.argmin(abs(lines - sample))]) if len(lines) else sample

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
        """Of a render of so many samples, each drawn out well past its end."""
        events, clock, found = np.concatenate(self._beats), self._clock, {}
        for player in np.unique(events["player"]).tolist():
            own = events[events["player"] == player]
            times, firsts = np.unique(own["time"], return_index=True)
            if _is_steady(times):
                places = own["first"][firsts].astype(np.int64) - 1
                found[player] = _drawn_out(times, places, int(own["second"][-1]), samples)
        if any(
            player not in found and on >= max(_CLOCKED_SHARE * (off + on), _FEWEST_BEATS)
            for player, (off, on) in self._on_the_clock.items()
        ):
            times = np.array([time_of_beat(clock, beat) for beat in (0.0, 1.0)])
            per_bar = beats_in_bar(clock)
            whole_bar = round(per_bar if per_bar.is_integer() else clock.numerator)
            found[-1] = _drawn_out(times, np.arange(2) % whole_bar, whole_bar, samples)
        return list(found.values())


def _is_steady(times: Float64s) -> bool:
    if len(times) < _FEWEST_BEATS:
        return False
    gaps = np.diff(times)
    return bool(np.mean(np.abs(gaps[1:] / gaps[:-1] - 1) < _STEADY) >= _STEADY_SHARE)


def _drawn_out(times: Float64s, places: Int64s, per_bar: int, samples: int) -> Pulse:
    period = np.median(np.diff(times))
    before = np.arange(-max(int(times[0] / period) + 1, 0), 0)
    after = np.arange(1, int((samples - times[-1]) / period) + 3 * per_bar)
    beats = np.concatenate([times[0] + before * period, times, times[-1] + after * period])
    ends = (places[0] + before) % per_bar, places, (places[-1] + after) % per_bar
    return Pulse(beats, np.concatenate(ends))
