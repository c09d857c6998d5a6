"""The tempo, roughly and through time, from the autocorrelation of the flux."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.flux import Flux

MIN_BPM, MAX_BPM = 50.0, 210.0
LIKELIEST_BPM = 136.0  # on the fast side, since the scores favour slow beats
LIKELY_OCTAVES = 1.3
HINT_WIDTH = 0.005
HINT_BONUS = 1.3
TEMPO_STEP = 0.002  # between the periods tried, as a natural logarithm
WINDOW_SECONDS = 12.0
STRIDE_SECONDS = 4.0
COMB_SECONDS = 4.5
JITTER_SECONDS = 0.009
TREND_SECONDS = 1.0
CHANGE_COST = 6.0  # in windows of perfect pulse, for a change of tempo by a factor of e


@dataclass(frozen=True, eq=False)
class Tempo:
    places: Float64s  # samples
    periods: Float64s  # samples in a beat, at each of `places`
    clarity: float  # how well the flux correlates with itself whole beats later, up to 1


def estimate_tempo(flux: Flux, sample_rate: int, hinted_periods: Sequence[float] = ()) -> Tempo:
    """The likeliest course of the tempo. Whether there is a pulse at all is for the caller."""
    frame_rate = sample_rate / flux.hop
    centres, correlations = _local_correlations(flux.registers, frame_rate)
    bpms = np.exp(np.arange(np.log(MIN_BPM), np.log(MAX_BPM), TEMPO_STEP))
    periods = 60 * frame_rate / bpms
    longest = min(COMB_SECONDS * frame_rate, 0.8 * len(flux.registers))
    multiples = range(1, 1 + int(max(1, longest / periods.min())))
    clarity = _comb(correlations, periods, multiples, longest)
    prior = np.exp(-0.5 * (np.log2(bpms / LIKELIEST_BPM) / LIKELY_OCTAVES) ** 2)
    for hint in hinted_periods:
        prior[np.abs(np.log(periods * flux.hop / hint)) < HINT_WIDTH] *= HINT_BONUS
    path = _best_path(prior * (clarity + _metre_fit(correlations, periods, 1.5 * longest)))
    along = clarity[np.arange(len(path)), path]
    return Tempo(centres * flux.hop, periods[path] * flux.hop, float(along.mean()))


def _local_correlations(registers: Float32s, frame_rate: float) -> tuple[Float64s, Float32s]:
    """The centres of overlapping windows, and in each the autocorrelation, from 1 at lag 0.

    Registers are correlated apart, so that a kick drum is not taken for the echo of a hi-hat.
    """
    # The root lets a soft note count beside a loud chord.
    smooth = ndimage.gaussian_filter1d(np.sqrt(registers), JITTER_SECONDS * frame_rate, axis=0)
    swings = smooth - ndimage.uniform_filter1d(smooth, round(TREND_SECONDS * frame_rate), axis=0)
    size = min(len(swings), round(WINDOW_SECONDS * frame_rate))
    count = 1 + round((len(swings) - size) / (STRIDE_SECONDS * frame_rate))
    size = size if count > 1 else len(swings)
    starts = np.linspace(0, len(swings) - size, count).astype(np.int64)
    padded = scipy.fft.next_fast_len(2 * size, real=True)
    correlations = np.empty((count, size), np.float32)
    for correlation, start in zip(correlations, starts, strict=True):
        powers = np.abs(scipy.fft.rfft(swings[start : start + size].T, padded)) ** 2
        # Halfway to equal weights: quiet registers get a say, and empty ones don't.
        powers /= np.sqrt(powers.sum(axis=1, keepdims=True)) + 1e-9
        products = scipy.fft.irfft(powers.sum(axis=0), padded)[:size]
        correlation[:] = products / (products[0] + 1e-12)
    # Long lags overlap less. Making up for all of that would magnify their noise.
    correlations /= np.sqrt(1 - np.arange(size) / size)
    return starts + np.float64(size / 2), correlations


def _comb(
    correlations: Float32s, periods: Float64s, multiples: Sequence[float], longest: float
) -> Float64s:
    """The mean correlation at these multiples of each period, as (windows, periods)."""
    total, count = np.zeros((len(correlations), len(periods))), np.zeros(len(periods))
    for multiple in multiples:
        lags = multiple * periods
        within = lags < min(longest, 0.8 * correlations.shape[1] - 1)
        whole, part = lags[within].astype(np.int64), lags[within] % 1
        total[:, within] += correlations[:, whole] * (1 - part) + correlations[:, whole + 1] * part
        count += within
    return total / np.maximum(count, 1)


def _metre_fit(correlations: Float32s, periods: Float64s, longest: float) -> Float64s:
    """A beat divides evenly and adds up to bars, which the period of a syncopation doesn't.

    The weights were fitted to synthesised patterns from 60 to 190 bpm, and to a few recordings.
    """

    def at(*multiples: float) -> Float64s:
        return _comb(correlations, periods, multiples, longest)

    divisions = np.maximum(at(1 / 2, 3 / 2) + 0.4 * at(1 / 4, 3 / 4), 0.5 * at(1 / 3, 2 / 3))
    bars = np.maximum(at(2, 4, 8), 0.9 * at(3, 6))
    return divisions + 1.1 * at(1) + 0.25 * at(2) + 1.25 * bars


def _best_path(scores: Float64s) -> Int64s:
    """The column in each row that gathers most, less the cost of moving between columns."""
    slope = CHANGE_COST * TEMPO_STEP * max(scores.max(), 1e-9) * np.arange(scores.shape[1])
    totals = scores.copy()
    for row in range(1, len(scores)):
        from_below = np.maximum.accumulate(totals[row - 1] + slope) - slope
        from_above = np.maximum.accumulate((totals[row - 1] - slope)[::-1])[::-1] + slope
        totals[row] += np.maximum(from_below, from_above)
    path = np.full(len(scores), totals[-1].argmax())
    for row in range(len(scores) - 2, -1, -1):
        path[row] = np.argmax(totals[row] - np.abs(slope - slope[path[row + 1]]))
    return path
