"""The exact period of a steady pulse, timed between attacks that lie many beats apart.

Pairs of attacks at the same place in the beat are blind to swing, and to a drum that speaks late.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.arrays import Float64s, Int64s

ROUGH_ERROR = 0.02  # of the period that is handed in
MAX_ATTACKS = 400
MAX_LAGS = 400
REACH_BEATS = 1 / 8  # half a sixteenth note
TIMING_SECONDS = 0.0001  # no attack is timed better than this
WANDER_SECONDS = 0.014  # how far players may stray from a grid that still fits them
NEIGHBOURHOOD = 15  # attacks


@dataclass(frozen=True)
class SteadyPulse:
    period: float  # samples
    doubt: float  # samples: how far the period may be out
    fits: bool  # whether the whole source keeps to it


def steady_pulse(attacks: Int64s, rough_period: float, sample_rate: int) -> SteadyPulse:
    """The constant period, near a rough one, that the attacks keep best."""
    period = _coherent_period(attacks, rough_period)
    beats = max(1, round((attacks[-1] - attacks[0]) / period))
    lags = np.arange(1, beats + 1)
    if beats > MAX_LAGS:
        spread = 4 * np.linspace(16, beats // 4, MAX_LAGS).astype(np.int64)
        lags = np.union1d(lags[:64], spread)
    firsts = attacks[:: -(-len(attacks) // MAX_ATTACKS)]
    misses = np.ma.masked_outside(
        misses_from(attacks, firsts + lags[:, None] * period),
        -REACH_BEATS * period,
        REACH_BEATS * period,
    )
    counts = misses.count(axis=1)
    shifts = np.ma.median(misses, axis=1).filled(0)
    scatters = np.ma.median(np.abs(misses - shifts[:, None]), axis=1).filled(period)
    # A few pairs can agree by luck, so their scatter is taken to be nearer the usual one.
    scatters += TIMING_SECONDS * sample_rate + np.median(scatters) * 0.25 ** (counts - 1.0)
    errors = scatters / lags
    best = np.argmin(errors / np.sqrt(np.maximum(counts, 1e-9)))
    period += shifts[best] / lags[best]
    return SteadyPulse(period, errors[best], _keeps_to(attacks, firsts, lags, period, sample_rate))


def misses_from(attacks: Int64s, places: Float64s) -> Float64s:
    """How much later than each place its nearest attack comes."""
    halfway = (attacks[1:] + attacks[:-1]) / 2
    misses: Float64s = attacks[np.searchsorted(halfway, places)] - places
    return misses


def _coherent_period(attacks: Int64s, rough_period: float) -> float:
    """The nearby period whose harmonics are strongest in the train of attacks."""
    cell = rough_period / 64
    train = np.bincount(np.rint((attacks - attacks[0]) / cell).astype(np.int64))
    size = 1 << (4 * len(train) + 4096).bit_length()
    powers = np.abs(np.fft.rfft(train.astype(np.float32), size)) ** 2
    rates = size / 64 * np.linspace(1 - ROUGH_ERROR, 1 + ROUGH_ERROR, size // 64)
    bins = np.arange(len(powers))
    strengths = sum(np.interp(n * rates, bins, powers) for n in (1, 2, 3, 4, 6, 8, 12))
    return float(size * cell / rates[np.argmax(strengths)])


def _keeps_to(attacks: Int64s, firsts: Int64s, lags: Int64s, period: float, rate: int) -> bool:
    """Whether, nearly everywhere, attacks agree with far ones about as well as with near ones."""
    lags = np.concatenate([-lags, lags])
    misses = np.ma.masked_greater(
        np.abs(misses_from(attacks, firsts + lags[:, None] * period)), REACH_BEATS * period
    )
    if not misses.count():
        return True
    near = misses[np.abs(lags) <= 4].compressed()
    jitter = np.median(near) if len(near) else 0
    wander = ndimage.median_filter(np.ma.median(misses, axis=0).compressed(), NEIGHBOURHOOD)
    allowed = min(max(WANDER_SECONDS * rate, 1.4 * jitter), 0.35 * REACH_BEATS * period)
    return bool(np.quantile(wander, 0.95) <= allowed)
