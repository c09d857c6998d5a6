"""The true times of a MIDI clock's ticks, by a Kalman filter that allows for a ramp of tempo."""

import math

import numpy as np

_MOTION = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]])  # of a tick's time, period and ramp
_WANDER = (1.3e-6) ** 2  # of the ramp, from tick to tick
_FIRST_JITTER, _LEAST_JITTER, _JITTER_RATE = 0.002, 0.0002, 0.02
_AHEAD = 4  # ticks
_WILD = 3.5  # jitters. One such miss is a tick held up; several in a row are a new tempo
_WILD_IN_A_ROW = 3
_FIRST_DOUBT, _STEP_DOUBT = 0.5, 0.1  # of the period


class TickFilter:
    """All times are seconds."""

    def __init__(self, period: float) -> None:
        self._state = np.array([0.0, period, 0.0])
        self._doubt = np.diag([0.0, (_FIRST_DOUBT * period) ** 2, 0.0])
        self._noise = _FIRST_JITTER**2
        self._misses: list[float] = []  # the wild ones in a row
        self._has_phase = False

    @property
    def time(self) -> float:
        """Of the latest tick."""
        return float(self._state[0])

    @property
    def period(self) -> float:
        """Of the next few."""
        return max(float(self._state[1] + _AHEAD * self._state[2]), 1e-4)

    def lose_phase(self) -> None:
        """The next tick may come at any time, and the tempo may be another."""
        self._has_phase, self._state[2] = False, 0.0
        self._doubt = np.diag([0.0, (_STEP_DOUBT * self.period) ** 2 + self._doubt[1, 1], 0.0])

    def tick(self, time: float) -> None:
        if not self._has_phase:
            self._has_phase, self._state[0], self._doubt[0, 0] = True, time, self._noise
            return
        self._state = _MOTION @ self._state
        self._doubt = _MOTION @ self._doubt @ _MOTION.T
        self._doubt[2, 2] += _WANDER
        miss, most = float(time) - self.time, _WILD * math.sqrt(self._noise + self._doubt[0, 0])
        is_wild = abs(miss) > most
        # Ticks that were held up together come ever less late.
        grows = bool(self._misses) and miss / self._misses[-1] > 0.9
        self._misses = [*self._misses * grows, miss] if is_wild else []
        if len(self._misses) >= _WILD_IN_A_ROW:
            self._state[0], self._state[2] = time, 0.0
            self._state[1] += (miss - self._misses[0]) / (len(self._misses) - 1)
            self._doubt, self._misses = np.diag([self._noise, self._noise / 2, 0.0]), []
            return
        miss = min(max(miss, -most), most)
        self._noise = max(
            self._noise + _JITTER_RATE * (min(miss**2, 9 * self._noise) - self._noise),
            _LEAST_JITTER**2,
        )
        if not is_wild:
            gain = self._doubt[0] / (self._doubt[0, 0] + self._noise)
            self._state += gain * miss
            self._doubt -= np.outer(gain, self._doubt[0])
