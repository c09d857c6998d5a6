"""Whether a source has a pulse, and if so its beats."""

import numpy as np

from wormway_analysis.arrays import Int64s
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.beats import regular_beats, tracked_beats
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.steady import steady_pulse
from wormway_analysis.rhythm.tempo import estimate_tempo

MIN_ATTACKS = 4
MIN_CLARITY = 0.1
CHANCE_CLARITY = 0.4  # what one second of random hits may reach; it falls as a square root
MAX_CHANCE = 1e-4
TRIM_SECONDS = 0.0005
TRIM_DOUBTS = 3.0
MAX_TRIM = 0.01


def find_pulse(attacks: Attacks, sample_rate: int, samples: int) -> Grid | None:
    """The beats of a source, or None if its attacks keep no time."""
    if len(attacks.samples) < MIN_ATTACKS:
        return None
    tempo = estimate_tempo(attacks.flux, sample_rate)
    steady = steady_pulse(attacks.samples, float(np.median(tempo.periods)), sample_rate)
    is_clear = tempo.clarity > MIN_CLARITY + CHANCE_CLARITY / np.sqrt(samples / sample_rate)
    if not is_clear and _chance_of_fit(attacks.samples, steady.period) > MAX_CHANCE:
        return None
    if not steady.fits:
        return tracked_beats(attacks, tempo, sample_rate, samples)
    # A loop that was cut to whole beats tells its period better than its attacks can.
    beats = max(1, round(samples / steady.period))
    slack = TRIM_SECONDS * sample_rate + TRIM_DOUBTS * steady.doubt * beats
    is_trimmed = abs(samples - beats * steady.period) <= min(slack, MAX_TRIM * samples)
    return regular_beats(attacks, samples / beats if is_trimmed else steady.period, samples)


def _chance_of_fit(attacks: Int64s, period: float) -> float:
    """How likely random attacks are to lie as near to a subdivision of the beat as these do.

    It finds the pulse of a source that is too short to repeat itself.
    """
    chances = []
    for parts in (1, 2, 3, 4):
        turns = np.exp(2j * np.pi * parts * attacks / period)
        misses = np.abs(np.angle(turns * turns.mean().conj())) / np.pi
        # Two attacks fit any grid, since they set its period and its phase.
        chances.append(misses.max() ** (len(attacks) - 2))
    return float(min(chances))
