"""The level of a recording in a few bands, and how far its foreground stands over its floor."""

import numpy as np

from wormway.modes.common.curated import Curated
from wormway_analysis.base.arrays import Bools, Float64s, Int64s

_BANDS, _STEP_SECONDS, _MOST_STEPS = 8, 0.02, 1 << 16
_HEARD_DB = 35.0  # a band that is so far under the whole is hidden by it
_FLOOR_QUANTILE, _SILENCE_SECONDS, _FADED_DB = 0.15, 2.0, 4.0
_MOST_DROPOUTS = 2  # more silences than that belong to the sound
_SCALE_SECONDS, _SCALE_PER_MEMORY = (4.0, 16.0), 8.0
_MOMENT_SECONDS = 0.14  # anything briefer, such as a raindrop, is texture
_BEFORE_SECONDS, _AFTER_SECONDS = 0.07, 0.12  # of an event, which may be too faint to measure
_STEADY_DB, _STEADY_SPREADS = 2.5, 3.0
_SHORTEST_QUIET_SECONDS, _LEAST_QUIET_SECONDS = 0.25, 0.8


class Envelopes:
    """Each has a row for every `step` seconds. Levels are in dB."""

    def __init__(self, kept: Curated, frame_seconds: float) -> None:
        from scipy import ndimage

        spectra, levels = kept.frames.spectra, kept.frames.levels
        size = max(round(_STEP_SECONDS / frame_seconds), -(-len(levels) // _MOST_STEPS), 1)
        firsts, self.step = np.arange(0, len(levels), size), size * frame_seconds
        edges = np.unique(np.linspace(0, spectra.shape[1], _BANDS, endpoint=False).astype(int))
        shares = np.add.reduceat(np.square(spectra), edges, axis=1) + np.float32(1e-12)
        shares *= (10 ** (levels / 10) / shares.sum(axis=1))[:, None]
        powers = np.add.reduceat(shares, firsts, dtype=float) / size
        self.level: Float64s = 10 * np.log10(powers.sum(axis=1))
        self.bands = np.maximum(10 * np.log10(powers), self.level[:, None] - 2 * _HEARD_DB)
        self.is_body = self._body(kept.wanted[firsts], kept.audible[firsts])

        moment = self.steps(_MOMENT_SECONDS) | 1
        bands = np.transpose([ndimage.median_filter(x, moment) for x in self.bands.T])
        floors = np.quantile(bands[self.is_body], _FLOOR_QUANTILE, axis=0)
        floors = np.maximum(floors, self.level[:, None] - _HEARD_DB)
        self.excess: Float64s = (bands - floors).max(axis=1)
        self.scale = self._time_scale()
        self.is_background = self._background()

    def steps(self, seconds: float) -> int:
        return max(round(seconds / self.step), 1)

    def mean(self, curve: Float64s, seconds: float) -> Float64s:
        from scipy import ndimage

        return np.asarray(ndimage.uniform_filter1d(curve, self.steps(seconds) | 1, axis=0))

    def spread_over(self, curve: Float64s, seconds: float | None = None) -> Float64s:
        """The most that it reaches within so many seconds, or else within the time scale."""
        from scipy import ndimage

        return np.asarray(ndimage.maximum_filter1d(curve, self.steps(seconds or self.scale) | 1))

    def raised(self, reach: float) -> Float64s:
        """How far into an event each place is: its height over the valleys on either side."""
        heights = []
        for curve in (self.excess, self.mean(self.level, _MOMENT_SECONDS)):
            curve = self.mean(self.spread_over(curve, 2 * reach), 2 * reach)
            inside = np.where(self.is_body, curve, curve.max())  # a fade is no valley
            padded = np.pad(-inside, margin := self.steps(self.scale), constant_values=-np.inf)
            floor = self.spread_over(-self.spread_over(padded))[margin:-margin]
            heights.append(curve - np.minimum(floor, curve))
        return np.asarray(np.max(heights, axis=0))

    def _body(self, is_wanted: Bools, is_audible: Bools) -> Bools:
        """Without its long silences, what is avoided, or a fade at either end."""
        is_body = np.ones(len(is_wanted), bool)
        has_pauses = len(runs_of(is_audible)) > _MOST_DROPOUTS + 1
        longest = self.steps(_SILENCE_SECONDS if has_pauses else _SHORTEST_QUIET_SECONDS)
        for first, end in runs_of(~is_wanted):
            is_pause = end - first < longest and not is_audible[first:end].all()
            is_body[first:end] = is_pause and first > 0 and end < len(is_body)
        is_body |= not is_body.any()
        level = self.mean(self.level, 2 * _MOMENT_SECONDS)
        full = np.flatnonzero(
            is_body & (level >= np.quantile(level[is_body], _FLOOR_QUANTILE) - _FADED_DB)
        )
        is_body[: full[0]] = is_body[full[-1] + 1 :] = False
        return is_body

    def _time_scale(self) -> float:
        """Longer than its events, which show in how long the level remembers itself."""
        level = self.level[self.is_body] - self.level[self.is_body].mean()
        memory = np.fft.irfft(np.abs(np.fft.rfft(level, 2 * len(level))) ** 2)[: len(level)]
        seconds = np.argmax(memory <= 0.3 * memory[0]) * self.step
        return float(np.clip(_SCALE_PER_MEMORY * seconds, *_SCALE_SECONDS))

    def _background(self) -> Bools:
        """Within the floor's own wavering, and clear of all that is not. There is always some."""
        from scipy import ndimage

        excess, before = self.excess, self.steps(_BEFORE_SECONDS)
        size, shortest = before + self.steps(_AFTER_SECONDS), self.steps(_SHORTEST_QUIET_SECONDS)
        near = ndimage.maximum_filter1d(
            excess, size, origin=(size - 1) // 2 - min(before, size - 1)
        )
        near = np.where(self.is_body, near, np.inf)
        # For each place, the lowest limit under which it is in a stretch that is long enough.
        needed = ndimage.grey_closing(near, shortest)
        low, usual = np.quantile(excess[self.is_body], [0.03, _FLOOR_QUANTILE])
        limit = usual + max(_STEADY_DB, min(_STEADY_SPREADS * (usual - low), 2 * _STEADY_DB))
        enough = np.sort(needed)[min(self.steps(_LEAST_QUIET_SECONDS), len(needed) - 1)]
        return np.asarray((needed <= max(limit, enough)) & self.is_body)


def runs_of(mask: Bools) -> Int64s:
    """A row for each run of True, with its first and its end."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
