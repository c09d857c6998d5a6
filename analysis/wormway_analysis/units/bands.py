"""Bark and Mel bands, and the cepstra that sum up a spectrum's envelope."""

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.frames.spectrum import mel_filters

# Zwicker's critical bands, in Hz.
BARK_EDGES = (
    *(0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720),
    *(2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500),
)
MEL_BANDS = 38
MEL_RANGE = (20.0, 16000.0)  # Hz
COEFFICIENTS = 12
BAND_FLOOR = 1e-8  # of the frame's strongest, so that a gain changes no coefficient
BIN_FLOOR = 1e-12
LEAST_POWER = 1e-20


class Bands:
    """The filters for power spectra of `bins` bins, from frames of `window` samples."""

    def __init__(self, sample_rate: int, window: int, bins: int) -> None:
        # A bin that straddles an edge is shared between the two bands.
        edges = np.array(BARK_EDGES) * window / sample_rate
        below_edges = np.clip(edges - (np.arange(bins)[:, None] - 0.5), 0, 1)
        below_edges[:, 0] = 0
        self._bark = np.diff(below_edges).astype(np.float32)
        self._barks_heard = int(self._bark.any(axis=0).sum())
        self._mel = mel_filters(sample_rate, window, MEL_BANDS, *MEL_RANGE)
        # The inverse transform of an even spectrum, at the first few quefrencies.
        angles = np.outer(np.linspace(0, np.pi, bins), np.arange(1, COEFFICIENTS + 1))
        self._cosines = (np.cos(angles) / (bins - 1)).astype(np.float32)
        self._cosines[[0, -1]] /= 2

    def describe(self, powers: Float32s) -> dict[str, Float32s]:
        bark, mel = powers @ self._bark, powers[:, : len(self._mel)] @ self._mel
        shares = _shares_of_strongest(powers, BIN_FLOOR)
        shares[:, 0] = shares[:, 1]  # a frame has no DC, and the logarithm of nothing is all noise
        logarithms = np.log(shares)
        return {
            "bark": bark,
            "bfcc": _cepstral_coefficients(bark[:, : self._barks_heard]),
            "mfcc": _cepstral_coefficients(mel),
            "cepstrum": logarithms @ self._cosines / 2,  # a magnitude is the root of a power
            "flatness": np.exp(logarithms.mean(axis=1)) / shares.mean(axis=1),
        }


def _cepstral_coefficients(powers: Float32s) -> Float32s:
    decibels = 10 * np.log10(_shares_of_strongest(powers, BAND_FLOOR))
    coefficients: Float32s = scipy.fft.dct(decibels, norm="ortho")[:, 1 : COEFFICIENTS + 1]
    return coefficients


def _shares_of_strongest(powers: Float32s, floor: float) -> Float32s:
    """Digital silence comes out flat."""
    strongest = np.maximum(powers.max(axis=1, keepdims=True), LEAST_POWER)
    shares: Float32s = powers / strongest
    np.maximum(shares, np.maximum(floor, LEAST_POWER / strongest), out=shares)
    return shares
