"""A tempo that is tapped."""

import numpy as np

_MOST_TAPS = 8
_LONGEST_SECONDS = 3.0  # between two taps
_NEW_TEMPO = 1.5  # a gap so many times longer or shorter than the last begins anew


class Taps:
    def __init__(self, sample_rate: int) -> None:
        self._rate, self._taps = sample_rate, list[float]()

    def add(self, sample: float) -> tuple[float, float] | None:
        """The tempo, and where this tap lies on the line through them all; from the second on."""
        taps = self._taps
        if not (taps and 0 < sample - taps[-1] <= _LONGEST_SECONDS * self._rate):
            taps.clear()
        elif (
            taps[1:]
            and not 1 / _NEW_TEMPO < (sample - taps[-1]) / (taps[-1] - taps[-2]) < _NEW_TEMPO
        ):
            del taps[: -1 if sample - taps[-1] < taps[-1] - taps[-2] else None]
        taps[:] = [*taps, sample][-_MOST_TAPS:]
        if len(taps) < 2:
            return None
        span, offset = np.polyfit(np.arange(1 - len(taps), 1), np.array(taps) - sample, 1).tolist()
        return round(60 * self._rate / span, 2), sample + offset
