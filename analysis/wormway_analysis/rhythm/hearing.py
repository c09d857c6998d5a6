"""One file as the network hears it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, special

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.decoder import decode_beats
from wormway_analysis.rhythm.features import FRAME_RATE, band_magnitudes, log_bands
from wormway_analysis.rhythm.network import beat_odds

BEAT_BIAS, LEAST_EVIDENCE = 0.3, -3.0  # nats; the second lets a tempo last through a rest
NEAR_FRAMES = 5  # round a place, in which the network may have put its beat
WORD_FRAMES = 5  # across a cut
USUAL_VOICE_ODDS = -5.0, -1.5


@dataclass(frozen=True, eq=False)
class Hearing:
    """Its places are samples of the file."""

    bands: Float32s
    odds: Float32s
    hop: float

    def beats(self) -> Float64s:
        """Each at the centre of its peak, which is finer than a frame."""
        evidence = np.logaddexp(self.odds[:, 0] + BEAT_BIAS, LEAST_EVIDENCE)
        around = decode_beats(evidence)[:, None] + np.arange(-1, 2)
        weights = special.expit(self.odds[:, 0].take(around, mode="clip")) + 1e-9
        return np.asarray(np.sum(around * weights, axis=1) / weights.sum(axis=1) * self.hop)

    def beat_chances(self, places: ArrayLike) -> Float32s:
        return np.asarray(special.expit(self._highest(0, places)))

    def downbeat_odds(self, places: ArrayLike) -> Float32s:
        """Given that there is a beat at each place."""
        shares = special.expit(self._highest(1, places)) / (self.beat_chances(places) + 0.02)
        return np.asarray(special.logit(shares.clip(0.005, 0.98)))

    def word_chances(self, places: ArrayLike) -> Float32s:
        """That a voice sounds on both sides of each place.

        Its odds are low for real singers, so they are taken against those usual in the file.
        """
        odds = ndimage.minimum_filter1d(self.odds[:, 2], WORD_FRAMES)
        usual = np.clip(np.quantile(odds, 0.6), *USUAL_VOICE_ODDS)
        return np.asarray(special.expit(1.5 * (odds[self._frames(places)] - usual) - 1), np.float32)

    def _highest(self, column: int, places: ArrayLike) -> Float32s:
        odds = ndimage.maximum_filter1d(self.odds[:, column], NEAR_FRAMES)
        return np.asarray(odds[self._frames(places)])

    def _frames(self, places: ArrayLike) -> Int64s:
        return np.rint(np.divide(places, self.hop)).astype(np.int64).clip(0, len(self.odds) - 1)


def hear(audio: Float32s, sample_rate: int) -> Hearing:
    """Of (channels, samples). A channel that is inverted would cancel the others in a plain sum."""
    excerpt = audio[:, :: 1 + audio.shape[1] // 65_536].astype(np.float64)
    products = excerpt @ excerpt[np.argmax(excerpt.var(axis=1))]
    signs = np.where(products < -0.3 * products.max(), -1, 1).astype(np.float32)
    bands = log_bands(band_magnitudes(signs @ audio, sample_rate))
    return Hearing(bands, beat_odds(bands), sample_rate / FRAME_RATE)
