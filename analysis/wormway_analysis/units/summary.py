"""From curves to one value for each unit."""

import numpy as np
from scipy import sparse

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.units.framing import HOPS_PER_WINDOW
from wormway_analysis.units.timbre import decibels

MIN_PERIODIC_SHARE = 0.4  # of a unit's weight, for it to have a fundamental
STRADDLING = 1e-6  # the weight of a frame that hears a neighbour; a tiny unit has no others


def curve_rows(starts: Int64s, ends: Int64s, hop: int, count: int) -> Int64s:
    """The rows whose centres lie in each unit, and one at least."""
    firsts = np.minimum(-(-starts // hop), count - 1)
    return np.stack([firsts, np.maximum(-(-ends // hop), firsts + 1)], axis=1)


class Summary:
    """Means over the frames of each unit. Those that reach into a neighbour fade out."""

    def __init__(self, starts: Int64s, ends: Int64s, hop: int, loudness: Float32s) -> None:
        firsts, stops = curve_rows(starts, ends, hop, len(loudness)).T
        self._bounds = np.cumulative_sum(stops - firsts, include_initial=True)
        self._units = np.repeat(np.arange(len(starts)), stops - firsts)
        self._rows = np.arange(len(self._units)) + (firsts - self._bounds[:-1])[self._units]
        since_start = self._rows - starts[self._units] / hop
        until_end = ends[self._units] / hop - self._rows - (HOPS_PER_WINDOW - 1) / 2
        fades = np.minimum(since_start, until_end).clip(STRADDLING, 1)
        self._by_time = self._averaging(fades, len(loudness))
        self._by_level = self._averaging(fades * 10 ** (loudness[self._rows] / 20), len(loudness))

    def mean(self, curve: Float32s) -> Float32s:
        return np.ascontiguousarray(self._by_time @ curve)

    def weighted_mean(self, curve: Float32s) -> Float32s:
        """Weighted by amplitude, so that the hush after a hit doesn't define it."""
        return np.ascontiguousarray(self._by_level @ curve)

    def fundamental(self, curve: Float32s) -> Float32s:
        """The weighted median of the periodic frames: a mean of two notes would be neither."""
        shares = self.weighted_mean((curve > 0).astype(np.float32))
        frequencies = curve[self._rows]
        order = np.lexsort((frequencies, self._units))
        totals = np.cumsum(self._by_level.data[order], dtype=np.float64)
        lasts = self._bounds[1:] - 1
        middles = np.searchsorted(totals, totals[lasts] - shares / 2).clip(self._bounds[:-1], lasts)
        return np.where(shares >= MIN_PERIODIC_SHARE, frequencies[order[middles]], np.float32(0))

    def _averaging(self, weights: Float64s, count: int) -> sparse.csr_array:
        shares = (weights / np.bincount(self._units, weights)[self._units]).astype(np.float32)
        return sparse.csr_array((shares, self._rows, self._bounds), (len(self._bounds) - 1, count))


def unit_loudness(audio: Float32s, starts: Int64s, ends: Int64s) -> Float32s:
    """The RMS of exactly each unit's samples, without DC, in dBFS."""
    variances = np.array([_variances(channel, starts, ends) for channel in audio])
    return decibels(variances.mean(axis=0))


@compiled(fastmath=True, allocates=True)
def _variances(channel: Float32s, starts: Int64s, ends: Int64s) -> Float64s:
    variances = np.empty(len(starts))
    for unit in range(len(starts)):
        samples = channel[starts[unit] : ends[unit]]
        total = squares = 0.0
        for i in range(len(samples)):
            sample = np.float64(samples[i])
            total += sample
            squares += sample * sample
        variances[unit] = squares / len(samples) - (total / len(samples)) ** 2
    return variances
