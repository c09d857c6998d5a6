"""Which sample is heard when. A card's clock drifts against the system's, so it is measured."""

import time
from collections import deque

from wormway.rt.callback import Core

_WINDOW_SECONDS = 1.0
_SLACK = 0.00025  # seconds of error that are left alone, so that equal gaps stay equal
_FASTEST_DRIFT = 0.001
_LEAP = 0.003  # a larger error is no drift, but a dropout


class Timeline:
    def __init__(self, core: Core, sample_rate: int) -> None:
        self._core, self._rate = core, sample_rate
        self.latency = 0.0
        self._origin = self._looked_at = self._leapt_at = time.monotonic()  # when sample 0 was due
        self._sightings: deque[tuple[float, float]] = deque()  # times, with rising origins

    def observe(self) -> None:
        """Call it often. A look can only be late, so the earliest origin of many is true."""
        delivered, now = self._core.delivered - self._core.block, time.monotonic()
        origin, sightings = now - delivered / self._rate, self._sightings
        while sightings and sightings[-1][1] >= origin:
            sightings.pop()
        sightings.append((now, origin))
        while sightings[0][0] < now - _WINDOW_SECONDS:
            sightings.popleft()
        error, most = sightings[0][1] - self._origin, _FASTEST_DRIFT * (now - self._looked_at)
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

    def time_of(self, sample: float) -> float:
        return self._heard_from() + sample / self._rate

    def _heard_from(self) -> float:
        return self._origin + self.latency + time.time() - time.monotonic()
