"""From attacks to beats, or to the answer that there are none."""

import numpy as np

from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.beats import regular_beats, tracked_beats
from wormway_analysis.rhythm.evidence import is_pulse
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.steady import keeps_to, steady_period
from wormway_analysis.rhythm.tempo import estimate_tempo

MIN_ATTACKS = 4
EXACT_SECONDS = 0.0003
OPENING_SECONDS = 0.02
LOOP_BEATS = (2, 3, 4, 6, 8, 12, 16, 24, 32)  # how long a ready-made loop may be
HINTED_SECONDS = 5.0  # a longer source shows its tempo without help from its length
LOOP_SLACK = 0.0008  # of its length: how carelessly a loop may have been trimmed
MAX_SLACK = 0.01
STRUCK_SECONDS = 0.025
SWAY_BEATS = 0.25
SWAY_GAIN = 1.25


def find_pulse(attacks: Attacks, sample_rate: int, samples: int) -> Grid | None:
    """A regular grid where one fits, else beats that follow the tempo. None without a pulse."""
    if len(attacks.samples) < MIN_ATTACKS:
        return None
    loop_beats = LOOP_BEATS if attacks.samples[0] < OPENING_SECONDS * sample_rate else ()
    hints = [samples / beats for beats in loop_beats if samples < HINTED_SECONDS * sample_rate]
    tempo = estimate_tempo(attacks.flux, sample_rate, hints)
    period, error = steady_period(attacks, float(np.median(tempo.periods)), sample_rate)
    if not is_pulse(attacks, tempo, period, sample_rate, samples):
        return None
    tracked = tracked_beats(attacks, tempo, sample_rate, samples)
    if not keeps_to(attacks.samples, period, sample_rate):
        return tracked
    # The length of a source that was cut to whole beats tells the period better than its attacks.
    beats = max(1, round(samples / period))
    excess = abs(samples - beats * period)
    slack = min(LOOP_SLACK * samples + 3 * error * beats, MAX_SLACK * samples)
    if beats in loop_beats and excess <= slack:
        return Grid.regular(samples / beats, float(attacks.samples[0]), samples)
    if excess <= EXACT_SECONDS * sample_rate:
        period = samples / beats
    regular = regular_beats(attacks, period, samples)
    return tracked if _sways(tracked, regular, attacks, sample_rate) else regular


def _sways(tracked: Grid, regular: Grid, attacks: Attacks, sample_rate: int) -> bool:
    """Whether the tracked beats leave the grid and meet far more attacks for it.

    A tempo that lingers at one speed fits a grid there, and elsewhere seems only to be unclear.
    """

    def share_struck(grid: Grid) -> float:
        eighths = grid.places_at(np.arange(0, len(grid.times) - 1, 0.5))
        return float(np.mean(np.abs(attacks.misses(eighths)) < STRUCK_SECONDS * sample_rate))

    leads = regular.beats_at(tracked.times) - np.arange(len(tracked.times))
    gains = share_struck(tracked) > SWAY_GAIN * share_struck(regular)
    return bool(gains and np.ptp(leads) > SWAY_BEATS)
