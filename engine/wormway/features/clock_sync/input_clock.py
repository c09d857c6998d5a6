"""Following a musician's beat and bar. The analysis's beat network hears the last few seconds."""

from dataclasses import dataclass

import numpy as np

from wormway.control.host import Host
from wormway.dsp.audio_ring import AudioRing, end_of, read_ring
from wormway.features.clock_sync.sources import ClockSource
from wormway.timing.clock import beat_at_time, beats_in_bar
from wormway_analysis.base.arrays import Float64s

_EVERY_SECONDS, _HEARD_SECONDS, _LEAST_SECONDS = 0.4, 8.0, 2.0
_EDGE_SECONDS = 0.08  # the network can't tell a beat at the very end
_SILENT = 3e-4  # a peak
_LATEST, _LEAST_BEATS = 8, 4  # that a reading is fitted to
_FORGETTING = 0.7  # of a beat's weight, for each one after it
_SURE, _UNEVEN = 0.35, 0.06  # a mean chance; and beats by which they may miss an even grid
_SAME_TEMPO, _SAME_BEAT = 0.08, 0.2
_PERSISTENCE = 5  # readings in a row that it takes to leave the beat
_BAR_MEMORY, _BAR_MARGIN = 0.85, 4.0  # in a reading; and nats by which another must lead
_PATIENCE_SECONDS = 6.0


@dataclass(frozen=True)
class Reading:
    time: float  # the sample of the latest beat
    period: float
    beats: Float64s  # all of them
    downbeat_odds: Float64s


class InputClock(ClockSource):
    title = "The input's beat"

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._read_at, self._is_reading = 0, False
        self._doubts = _PERSISTENCE
        self._period = 0.0  # of the latest pulse; 0 before the first
        self._votes = np.zeros(0)  # for the bar to begin so many beats after the clock's

    def choose(self, is_chosen: bool) -> None:
        super().choose(is_chosen)
        self._doubts, self._period = _PERSISTENCE, 0.0

    def watch(self) -> None:
        super().watch()
        inputs, rate = self._state.core.inputs, self._state.sample_rate
        if self.is_chosen and inputs and not self._is_reading:
            end = end_of(inputs.ring)
            if end >= max(self._read_at + _EVERY_SECONDS * rate, _LEAST_SECONDS * rate):
                self._read_at, self._is_reading = end, True
                self._host.loop.start(self._listen(inputs.ring, end))

    async def _listen(self, ring: AudioRing, end: int) -> None:
        try:
            reading = await self._host.loop.in_worker(_read, ring, end, self._state.sample_rate)
        finally:
            self._is_reading = False
        if reading and self.is_chosen:
            self._follow(reading)

    def _follow(self, reading: Reading) -> None:
        """Half or twice the tempo is the same beat. Another must persist to be believed."""
        clock, late = self._state.transport.read().clock, self._state.round_trip
        octaves = np.log2(self._period / reading.period) if self._period else 0.0
        period, time = reading.period * 2.0 ** round(octaves), reading.time - late
        there, step = beat_at_time(clock, time), min(reading.period / period, 1.0)
        beat = round(there / step) * step
        agrees = (
            abs(octaves - round(octaves)) < _SAME_TEMPO and abs(beat - there) < _SAME_BEAT * step
        )
        self._doubts = 0 if agrees and self._period else self._doubts + 1
        if 0 < self._doubts <= _PERSISTENCE:
            return
        bar = round(beats_in_bar(clock)) if beats_in_bar(clock) % 1 == 0 else 1
        if is_new := self._doubts > 0:
            period, beat, self._doubts = reading.period, round(there), 0
        if is_new or len(self._votes) != bar:
            self._votes = np.zeros(bar)
        beat -= self._beats_from_the_bar(reading, beat, period, 0 if is_new else _BAR_MARGIN)
        self._period, bpm = period, round(60 * self._state.sample_rate / period, 2)
        self.pulse(beat if beat >= 0 else beat + bar, bpm, time, _PATIENCE_SECONDS)

    def _beats_from_the_bar(
        self, reading: Reading, beat: float, period: float, margin: float
    ) -> int:
        """By which the musician's bars begin after the clock's, if that is clear enough."""
        numbers = beat + (reading.beats - reading.time) / period
        is_whole, bar = np.abs(numbers - np.rint(numbers)) < _SAME_BEAT, len(self._votes)
        places = np.rint(numbers[is_whole]).astype(int) % bar
        odds, counts = (
            np.bincount(places, x, bar) for x in (reading.downbeat_odds[is_whole], None)
        )
        self._votes = self._votes * _BAR_MEMORY + (odds - 2) / (counts + 1)
        best = int(self._votes.argmax())
        if self._votes[best] - self._votes[0] <= margin:
            return 0
        self._votes = np.roll(self._votes, -best)
        return best


def _read(ring: AudioRing, end: int, rate: int) -> Reading | None:
    """None if there is no clear beat just now."""
    from wormway_analysis.rhythm.hearing import hear

    first = max(end - round(_HEARD_SECONDS * rate), 0)
    audio = read_ring(ring, first, end)[0]
    if np.ptp(audio[:, -round(_LEAST_SECONDS * rate / 2) :]) < _SILENT:
        return None
    beats = (heard := hear(audio, rate)).beats()
    beats = beats[beats < audio.shape[1] - _EDGE_SECONDS * rate]
    latest = beats[-_LATEST:]
    if len(latest) < _LEAST_BEATS:
        return None
    numbers, chances = np.arange(1 - len(latest), 1), heard.beat_chances(latest)
    weights = (chances + 0.01) * _FORGETTING**-numbers
    period, time = np.polyfit(numbers, latest, 1, w=np.sqrt(weights))
    missed = np.sqrt(np.average((latest - time - period * numbers) ** 2, weights=weights))
    if chances[-_LEAST_BEATS:].mean() < _SURE or missed > _UNEVEN * period:
        return None
    return Reading(
        float(first + time), float(period), first + beats, heard.downbeat_odds(beats).astype(float)
    )
