"""Which sample is heard when. A card's clock drifts against the system's, so it is measured.

Before Python 3.13, Windows' `time.monotonic` and `time.time` move in steps of 15.6 ms.
`time.perf_counter` is fine everywhere, so the wall clock is measured against it too.
"""

import time
from collections import deque

from wormway.rt.callback import Core

_WINDOW_SECONDS = 1.0
_SLACK = 0.00025  # seconds of error that are left alone, so that equal gaps stay equal
_FASTEST_DRIFT = 0.001
_LEAP = 0.003  # a larger error is no drift, but a dropout


class Least:
    """The least of the last second's readings."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque()  # times, with rising values

    def after(self, now: float, value: float) -> float:
        readings = self._readings
        while readings and readings[-1][1] >= value:
            readings.pop()
        readings.append((now, value))
        while readings[0][0] < now - _WINDOW_SECONDS:
            readings.popleft()
        return readings[0][1]


class Timeline:
    def __init__(self, core: Core, sample_rate: int) -> None:
        self._core, self._rate = core, sample_rate
        self.latency = 0.0
        wall, now = time.time(), time.perf_counter()
        self._origin = self._looked_at = self._leapt_at = now  # when sample 0 was due
        self._epoch = now - wall  # when the wall clock read 0
        self._origins, self._epochs = Least(), Least()

    def observe(self) -> None:
        """Call it often. A look can only be late, so the earliest origin of many is true."""
        delivered = self._core.delivered - self._core.block
        wall, now = time.time(), time.perf_counter()
        if abs((epoch := self._epochs.after(now, now - wall)) - self._epoch) > _SLACK:
            self._epoch = epoch
        error = self._origins.after(now, now - delivered / self._rate) - self._origin
        most = _FASTEST_DRIFT * (now - self._looked_at)
        if abs(error) > _LEAP:
            self._leapt_at = now
        if now < self._leapt_at + _WINDOW_SECONDS:
            self._origin += error
        elif abs(error) > _SLACK:
            self._origin += min(max(error, -most), most)
        self._looked_at = now

    def sample_at(self, wall_time: float) -> float:
        """The sample that leaves the speakers then."""
        return (wall_time - self._heard_from()) * self._rate

    def sample_now(self) -> float:
        return self.sample_at_count(time.perf_counter())

    def sample_at_count(self, count: float) -> float:
        """As `sample_at`, for a reading of `time.perf_counter`."""
        return self.sample_at(count - self._epoch)

    def time_of(self, sample: float) -> float:
        return self._heard_from() + sample / self._rate

    def _heard_from(self) -> float:
        return self._origin + self.latency - self._epoch
