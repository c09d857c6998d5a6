"""Following MIDI clock: 24 ticks to a beat, with start, stop, continue and song position."""

import math

from wormway.control.host import Host
from wormway.features.clock_sync.sources import ClockSource, reset, run
from wormway.features.clock_sync.tick_filter import TickFilter
from wormway.timing.clock import beat_at_time

TICKS_PER_BEAT, TICKS_PER_STEP = 24, 6  # a song position counts steps

_PATIENCE_SECONDS, _FIRST_PATIENCE_SECONDS = 0.5, 3.0


class MidiClock(ClockSource):
    """It follows one port at a time. `at` is a command's time, and `heard_at` the tick's own."""

    title = "The MIDI clock"

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._filter: TickFilter | None = None
        self._leader: object = None
        self._heard_at = -math.inf
        self._tick = -1  # the latest, as the clock counts them
        self._position = 0  # in the song, of the next tick to play
        self._is_cued = self._is_stopped = False  # the next tick begins there; the leader rests
        self._written: tuple[float, float, int] | None = None  # a file's latest tempo

    def choose(self, is_chosen: bool) -> None:
        super().choose(is_chosen)
        if self._is_stopped:
            run(self._host, not is_chosen, self._host.scheduler.earliest)
        if is_chosen and self._host.is_live:
            self.expect_more(0, _FIRST_PATIENCE_SECONDS)
        if is_chosen and self._written:
            self.pulse(*self._written, None)

    def hear_tempo(self, beat: float, bpm: float, at: int) -> None:
        """From a file, which has no ticks."""
        self._written = beat, bpm, at
        if self.is_chosen:
            self.pulse(beat, bpm, at, None)

    def hear(self, port: object, kind: str, position: int, at: int, heard_at: float) -> None:
        """It counts even while it isn't chosen, so that it can take over in the right bar."""
        is_recent = heard_at - self._heard_at < _PATIENCE_SECONDS * self._state.sample_rate
        if port is not self._leader and is_recent and not (self._is_stopped and kind != "clock"):
            return
        self._leader = port
        if kind == "clock":
            self._count(at, heard_at, is_recent)
        elif kind == "stop":
            self._is_cued, self._is_stopped = False, True
            if self.is_chosen:
                run(self._host, False, at)
                self.expect_more(heard_at, None)
        elif kind == "songpos":
            self._position = position * TICKS_PER_STEP
            self._is_cued |= not self._is_stopped and is_recent
        elif kind == "start" or self._is_stopped or not is_recent:
            self._position, self._is_cued = self._position * (kind != "start"), True

    def _count(self, at: int, heard_at: float, is_recent: bool) -> None:
        rate, clock = self._state.sample_rate, self._state.transport.read().clock
        is_first, is_cued, self._heard_at = self._filter is None, self._is_cued, heard_at
        self._filter = ticks = self._filter or TickFilter(60 / TICKS_PER_BEAT / clock.tempo)
        if is_cued or not is_recent:
            ticks.lose_phase()
        ticks.tick(heard_at / rate)
        self._tick += 1
        if is_cued:
            self._tick, self._is_cued, self._is_stopped = self._position, False, False
        elif not is_recent:  # nothing says where it is, so it is taken to be where we are
            unit = TICKS_PER_BEAT if is_first else 1
            self._tick = max(round(beat_at_time(clock, heard_at) * TICKS_PER_BEAT / unit), 0) * unit
        if not self._is_stopped:
            self._position = self._tick + 1
        if not self.is_chosen:
            return
        if is_cued:  # its first beat is better late than lost
            reset(self._host, self._tick / TICKS_PER_BEAT, at)
            run(self._host, True, at)
        if self._tick % (TICKS_PER_STEP // 2) == 0 and is_recent and not is_cued:
            bpm = round(60 / TICKS_PER_BEAT / ticks.period, 3)
            patience = None if self._is_stopped else _PATIENCE_SECONDS
            self.pulse(self._tick / TICKS_PER_BEAT, bpm, ticks.time * rate, patience)
