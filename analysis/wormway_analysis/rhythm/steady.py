"""The exact period of a steady pulse, timed between attacks that lie many beats apart.

Pairs of attacks at the same place in the beat are blind to swing, and to a drum that speaks late.
"""

import numpy as np
from scipy import special

from wormway_analysis.base.arrays import Bools, Float64s, Int64s
from wormway_analysis.rhythm.attacks import Attacks

SUBDIVISIONS = (1, 2, 3, 4, 6, 8)
MIN_STEP_SECONDS = 0.07
ROUGH_ERROR = 0.02  # of the period that is handed in
CELLS_PER_BEAT = 64
MAX_ATTACKS = 400
MAX_LAGS = 400
REACH_BEATS = 1 / 8  # half a sixteenth note
AGREEMENT = 0.8  # the share of a lag's pairs that its scatter covers
TIMING_SECONDS = 0.0001  # no attack is timed better than this
MIN_REPEAT, MAX_REPEAT, EXACT_REACH_SECONDS = 0.3, 5.5, 0.004  # seconds
MIN_REPEATED, REPEATED_SHARE = 8, 0.7
MAX_MISS = 0.3  # of the farthest that an attack can be from a step


def steady_period(attacks: Attacks, rough_period: float, sample_rate: int) -> tuple[float, float]:
    """The constant period, near a rough one, that the attacks keep best, and its likely error."""
    period = _coherent_period(attacks.samples, rough_period)
    reach = REACH_BEATS * period
    lags = _lags(max(1, round(np.ptp(attacks.samples) / period)))
    firsts = attacks.samples[:: 1 + len(attacks.samples) // MAX_ATTACKS]
    targets = firsts + lags[:, None] * period
    misses = attacks.misses(targets)
    paired = np.abs(misses) < reach
    pairs = paired.sum(axis=1)
    if not pairs.any():
        return period, reach
    shifts = _row_quantiles(misses, paired, 0.5)
    deviations = np.minimum(np.abs(misses - shifts[:, None]), reach) + TIMING_SECONDS * sample_rate
    # Attacks without a partner count too, so that a lag at which the source truly repeats wins.
    scatters = _row_quantiles(deviations, targets < attacks.samples[-1] + reach, AGREEMENT)
    # A few pairs can agree by luck.
    luck = reach * 0.25 ** (pairs - 1.0)
    best = np.argmax(lags * pairs / (scatters + luck))
    error = np.median(deviations[best, paired[best]])
    # Unlike the median, a mean of the close pairs is finer than the steps that attacks come in.
    shift = misses[best, paired[best] & (deviations[best] <= 3 * error)].mean()
    return period + float(shift / lags[best]), float((error + luck[best]) / lags[best])


def exact_repeat(attacks: Int64s, sample_rate: int) -> float | None:
    """The shortest span, of a few seconds at most, after which nearly every attack comes again."""
    attacks, reach = attacks[:MAX_ATTACKS], EXACT_REACH_SECONDS * sample_rate
    spans = np.subtract.outer(attacks, attacks).ravel()
    spans = np.sort(spans[(spans > MIN_REPEAT * sample_rate) & (spans < MAX_REPEAT * sample_rate)])
    firsts, ends = np.searchsorted(spans, spans - reach), np.searchsorted(spans, spans + reach)
    possible = np.searchsorted(attacks, attacks[-1] - spans + reach)
    repeats = (ends - firsts >= REPEATED_SHARE * possible) & (possible >= MIN_REPEATED)
    if not (found := np.flatnonzero(repeats & (2.5 * spans < np.ptp(attacks)))).size:
        return None
    return float(np.median(spans[firsts[found[0]] : ends[found[0]]]))


def beat_chance(attacks: Int64s, period: float, sample_rate: int, samples: int) -> float:
    """How likely random attacks are to lie as near to a subdivision of the beat as these do."""
    steps = playable_steps(period, sample_rate)
    # If the source is a loop, its first attack comes round again in time.
    places = np.append(attacks, attacks[0] + samples)
    turns = np.exp(2j * np.pi * places / steps[:, None])
    misses = np.abs(np.angle(turns * turns.mean(axis=1, keepdims=True).conj())) / np.pi
    # Two attacks fit any grid, since they set its period and its phase. A few others may stray.
    misses = np.sort(misses, axis=1)[:, 2:]
    count = misses.shape[1]
    fitting = np.arange(count * 3 // 4, count)
    chances = special.bdtrc(fitting, count, misses[:, fitting])
    return float(chances.min(initial=1, where=misses[:, fitting] < MAX_MISS))


def playable_steps(period: float, sample_rate: int) -> Float64s:
    """The beat, and those of its subdivisions that are slow enough to be played."""
    steps = period / np.array(SUBDIVISIONS, np.float64)
    return steps[steps >= MIN_STEP_SECONDS * sample_rate]


def _coherent_period(attacks: Int64s, rough_period: float) -> float:
    """The nearby period whose harmonics are strongest in the train of attacks."""
    cell = rough_period / CELLS_PER_BEAT
    train = np.bincount(np.rint((attacks - attacks[0]) / cell).astype(np.int64))
    size = 1 << (4 * len(train) + 4096).bit_length()
    powers = np.abs(np.fft.rfft(train.astype(np.float32), size)) ** 2
    rough_bin = size // CELLS_PER_BEAT
    rates = rough_bin * np.linspace(1 - ROUGH_ERROR, 1 + ROUGH_ERROR, rough_bin)
    harmonics = np.outer([*SUBDIVISIONS, 12], rates)
    strengths = np.interp(harmonics, np.arange(len(powers)), powers).sum(axis=0)
    return float(size * cell / rates[np.argmax(strengths)])


def _lags(beats: int) -> Int64s:
    """Every lag in beats, or in a long source a spread of those that are whole bars."""
    if beats <= MAX_LAGS:
        return np.arange(1, beats + 1)
    return 12 * np.unique(np.linspace(1, beats // 12, MAX_LAGS).astype(np.int64))


def _row_quantiles(values: Float64s, counted: Bools, share: float) -> Float64s:
    """The quantile of the counted values in each row; infinite where a row has none."""
    rising = np.sort(np.where(counted, values, np.inf), axis=1)
    places = (share * counted.sum(axis=1)).astype(np.int64)
    quantiles: Float64s = rising[np.arange(len(rising)), places]
    return quantiles
