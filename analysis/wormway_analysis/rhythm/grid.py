"""Beat times, and arithmetic in beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.base.arrays import Float64s, Int64s


@dataclass(frozen=True, eq=False)
class Grid:
    """The `period` and `times` of a `Beat`."""

    period: float
    times: Float64s

    @staticmethod
    def regular(period: float, anchor: float, samples: int) -> "Grid":
        """Equal beats, one of them at `anchor`, that cover a source."""
        first, last = np.floor(-anchor / period), np.ceil((samples - anchor) / period)
        times = anchor + period * np.arange(first - 1, last + 2)
        return Grid(period, _trimmed(times, samples))

    @staticmethod
    def through(beats: Float64s, samples: int) -> "Grid":
        """Two or more beats, carried on at their outer tempos until they cover a source."""
        opening, closing = beats[1] - beats[0], beats[-1] - beats[-2]
        before = np.arange(beats[0] - opening, -2 * opening, -opening)[::-1]
        after = np.arange(beats[-1] + closing, samples + 2 * closing, closing)
        period = float(beats[-1] - beats[0]) / (len(beats) - 1)
        return Grid(period, _trimmed(np.concatenate([before, beats, after]), samples))

    def moved_to(self, place: float, samples: int) -> "Grid":
        """The same pulse, shifted by part of a beat so that one falls on `place`."""
        if self.is_regular:
            return Grid.regular(self.period, place, samples)
        beats = np.arange(len(self.times) - 1) + self.beats_at(place) % 1
        return Grid.through(self.places_at(beats), samples)

    @property
    def is_regular(self) -> bool:
        return bool(np.allclose(np.diff(self.times), self.period, rtol=0, atol=1e-3))

    def beats_at(self, places: ArrayLike) -> Float64s:
        """Samples as fractional indices of `times`."""
        return _extrapolated(places, self.times, np.arange(len(self.times), dtype=np.float64))

    def places_at(self, beats: ArrayLike) -> Float64s:
        """Fractional indices of `times` as samples."""
        return _extrapolated(beats, np.arange(len(self.times), dtype=np.float64), self.times)

    def after(self, starts: ArrayLike, beats: ArrayLike) -> Int64s:
        """The sample that is so many beats after each start."""
        if self.is_regular:
            ends = np.add(starts, np.rint(np.multiply(beats, self.period)))
        else:
            ends = np.rint(self.places_at(np.add(self.beats_at(starts), beats)))
        return np.asarray(ends, np.int64)


def _trimmed(times: Float64s, samples: int) -> Float64s:
    return times[np.searchsorted(times, 0, "right") - 1 : np.searchsorted(times, samples) + 1]


def _extrapolated(values: ArrayLike, xs: Float64s, ys: Float64s) -> Float64s:
    """Linear interpolation that carries on past each end for as many steps again."""
    xs, ys = (
        np.r_[v[0] - len(v) * (v[1] - v[0]), v, v[-1] + len(v) * (v[-1] - v[-2])] for v in (xs, ys)
    )
    result: Float64s = np.interp(np.asarray(values, np.float64), xs, ys)
    return result
