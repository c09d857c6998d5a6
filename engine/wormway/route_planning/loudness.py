"""How loud any stretch of a source is: as a whole, in the bass, and in the treble."""

import numpy as np
from numpy.typing import ArrayLike

from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Float64s

WHOLE, BASS, TREBLE = range(3)

_BASS_HERTZ, _TREBLE_HERTZ = 250.0, 4000.0
_FLOORS_DB = (70.0, 35.0, 72.0)  # below the loud frames: a change under this is not heard
_SIZE, _CHUNK = 256, 4096
_NEAR_SECONDS, _WIDE_SECONDS = 0.5, 2.0
_FALLING = 0.75  # a fall jars less than a rise
_GLARE_DB, _GLARE_SPAN_DB = 8.5, 2.0  # treble that comes or goes at a join gives it away
_UNHEARD_DB, _JARRING_DB = 1.5, np.array([5.0, 12.0, 7.0])  # steps that cost 0, and 1


class Loudness:
    """Places are samples, and levels are dB over the source's loud frames."""

    def __init__(self, recording: PreparedSource) -> None:
        source, levels = recording.source, recording.snapshot.frames.levels
        self._hop, self._rate = source.hop, source.sample_rate
        powers = np.empty((3, len(levels)))
        powers[WHOLE] = 10 ** ((levels - np.quantile(levels, 0.99)) / 10)
        hertz = np.fft.rfftfreq(_SIZE, 1 / self._rate)
        bands = np.array([hertz >= 0, hertz < _BASS_HERTZ, hertz > _TREBLE_HERTZ], np.float32)
        # The frames' own spectra stop at 5 kHz.
        found, window = np.empty_like(powers), np.hanning(_SIZE).astype(np.float32)
        for first in range(0, len(levels), _CHUNK):
            centres = np.arange(first, min(first + _CHUNK, len(levels))) * source.hop
            places = centres.astype(int)[:, None] + np.arange(_SIZE) - _SIZE // 2
            mono = np.tensordot(source.polarity, source.audio.take(places, 1, mode="clip"), 1)
            found[:, first : first + _CHUNK] = bands @ abs(np.fft.rfft(mono * window)).T ** 2
        powers[BASS:] = found[BASS:] * powers[WHOLE].sum() / (found[WHOLE].sum() + 1e-30)
        powers += 10 ** (-np.array(_FLOORS_DB)[:, None] / 10)
        self._totals = np.cumulative_sum(powers, axis=1, include_initial=True)

    def over(self, places: ArrayLike, seconds: ArrayLike) -> Float64s:
        """Each band's level in so long after each place, or before it if that is negative."""
        ends = np.add(places, np.multiply(seconds, self._rate))
        first, last = (np.rint(side(places, ends) / self._hop) for side in (np.minimum, np.maximum))
        first = first.astype(int).clip(0, self._totals.shape[1] - 2)
        last = last.astype(int).clip(first + 1, self._totals.shape[1] - 1)
        sums = self._totals[:, last] - self._totals[:, first]
        return np.asarray(10 * np.log10(sums.clip(1e-12) / (last - first)))

    def step_costs(self, leaves: Float64s, lands: Float64s) -> Float64s:
        """Of the step in level at each join. One that the music itself makes there counts less."""
        costs = np.zeros(len(leaves))
        for seconds, own_share in ((_NEAR_SECONDS, 0.3), (_WIDE_SECONDS, 0.7)):
            heard, missed = self.over(leaves, -seconds), self.over(leaves, seconds)
            skipped, coming = self.over(lands, -seconds), self.over(lands, seconds)
            foreign = np.minimum(abs(coming - missed), abs(heard - skipped))
            steps = np.maximum(foreign, own_share * abs(coming - heard))
            steps *= np.where(coming < heard, _FALLING, 1)
            costs += np.max((steps - _UNHEARD_DB).clip(0) / _JARRING_DB[:, None], axis=0) / 2
        rise = (self.over(lands, 1.0) - self.over(leaves, -1.0))[TREBLE]
        glare = (np.maximum(rise, -_FALLING * rise) - _GLARE_DB).clip(0) / _GLARE_SPAN_DB
        return np.asarray(costs + np.minimum(costs, 3) ** 2 + glare)
