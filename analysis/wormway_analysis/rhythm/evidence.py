"""Whether a tempo is real. Random hits have a likeliest tempo too, so it must beat chance."""

import numpy as np
from scipy import special

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.steady import playable_steps
from wormway_analysis.rhythm.tempo import Tempo

MIN_CLARITY = 0.09
CHANCE_CLARITY = 0.4  # what one second of random hits may add; it falls as a square root
MIN_SECONDS = 2.5  # for a correlation to mean anything
EVEN_SECONDS = 0.015
EVEN_SPANS = (1, 2, 4)  # beats
MAX_ATTACKS = 2000
MIN_EVEN_SHARE = 0.18  # of the way from what chance gives to all
MIN_SURPRISE = 10.0  # nats, against guesses a little to either side
MAX_MISS = 0.3  # of the farthest that an attack can be from a step
MAX_CHANCE = 1e-5


def is_pulse(attacks: Attacks, tempo: Tempo, period: float, sample_rate: int, samples: int) -> bool:
    """Any of three signs will do. They suit soft attacks, a drifting tempo and a short loop."""
    seconds = samples / sample_rate
    least_clarity = MIN_CLARITY + CHANCE_CLARITY / seconds**0.5
    is_clear = seconds >= MIN_SECONDS and tempo.clarity > least_clarity
    chance = _chance_of_fit(attacks.samples, playable_steps(period, sample_rate), samples)
    return is_clear or _comes_evenly(attacks, tempo, sample_rate) or chance < MAX_CHANCE


def _comes_evenly(attacks: Attacks, tempo: Tempo, sample_rate: int) -> bool:
    """Whether two attacks that are whole beats apart foretell a third."""
    middles = attacks.samples[:: 1 + len(attacks.samples) // MAX_ATTACKS]
    periods = np.interp(middles, tempo.places, tempo.periods)
    spans = np.outer(EVEN_SPANS, periods)
    misses = attacks.misses(middles - spans)
    foretold = middles + spans - misses
    reach = periods / 10
    foretold = foretold[(np.abs(misses) < reach) & (foretold < attacks.samples[-1] + reach)]
    if not len(foretold):
        return False

    def share_struck(places: Float64s) -> float:
        struck = np.abs(attacks.misses(places)) < EVEN_SECONDS * sample_rate
        return float(np.clip(struck.mean(), 0.05, 0.999))  # so that no one attack is proof

    share = share_struck(foretold)
    chance = share_struck(foretold + np.linspace(-0.25, 0.25, 41)[:, None] * sample_rate)
    surprise = len(foretold) * special.rel_entr([share, 1 - share], [chance, 1 - chance]).sum()
    return bool(share > chance + MIN_EVEN_SHARE * (1 - chance) and surprise > MIN_SURPRISE)


def _chance_of_fit(attacks: Int64s, steps: Float64s, samples: int) -> float:
    """How likely random attacks are to lie as near to a subdivision of the beat as these do."""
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
