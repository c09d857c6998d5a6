"""The beats and bars of one file. What the settings give replaces the estimate."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.bars import (
    LOOP_BONUS,
    OPENING_BONUS,
    beat_differences,
    find_bars,
    loop_metres,
)
from wormway_analysis.rhythm.decoder import decode_bars
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.hearing import Hearing
from wormway_analysis.rhythm.profiles import describe_beats, scaled
from wormway_analysis.rhythm.pulse import (
    LOOP_BEATS,
    SURE,
    certainty_of,
    find_pulse,
    pulse_of_period,
)
from wormway_analysis.snapshot.settings import Settings

_GIVEN = 1e6  # nats, for what the user has said
_ON_THE_BEAT = 0.125


@dataclass(frozen=True, eq=False)
class FileBeats:
    """As in `Beat`. They cover the file, and are in its own samples."""

    grid: Grid
    places: Int64s
    metres: Int64s
    certainty: Float32s
    is_given: bool = False


def even_beats(period: float, metre: int, samples: int, certainty: float = 1.0) -> FileBeats:
    """From a downbeat at the start."""
    counts = np.arange(len((grid := Grid.regular(period, 0, samples)).times))
    return FileBeats(
        grid, counts % metre, np.full_like(counts, metre), np.full(len(counts), certainty, "f4")
    )


def find_beats(
    audio: Float32s, rate: int, attacks: Attacks, heard: Hearing, settings: Settings
) -> FileBeats | None:
    samples = audio.shape[1]
    if settings.bpm is not None:
        grid = pulse_of_period(60 * rate / settings.bpm, attacks, heard, rate, samples)
    elif found := find_pulse(audio, rate, attacks, heard):
        grid, heard = found
    else:
        return None
    if settings.downbeat is not None:
        grid = grid.moved_to(settings.downbeat * rate, samples)
    certainty = certainty_of(grid.times, heard)  # what is given, or repeats exactly, is certain
    if settings.bpm is not None or settings.downbeat is not None or certainty.max() <= SURE:
        certainty = np.ones_like(certainty)
    odds = _downbeat_odds(grid, attacks, heard, samples) * (certainty > 0)
    differences = beat_differences(scaled(describe_beats(heard.bands, grid.times / heard.hop)))
    places, metres = find_bars(odds, differences, settings.beats_per_bar)
    if settings.beats_per_bar is None and _is_a_loop(grid, samples) and samples < 17 * grid.period:
        places, metres = decode_bars(odds, loop_metres(round(samples / grid.period)))
    if settings.downbeat is not None:  # all the bars are then counted from it
        odds[round(float(grid.beats_at(settings.downbeat * rate)))] = _GIVEN
        places, metres = find_bars(odds, differences, int(np.bincount(metres).argmax()))
    return FileBeats(grid, places, metres, certainty)


def estimate_bars(
    grid: Grid,
    certainty: Float32s,
    known: Float64s,
    attacks: Attacks,
    heard: Hearing,
    samples: int,
    per_bar: int | None,
) -> tuple[Int64s, Int64s]:
    """Of given beats. `known` is 1 for a downbeat, -1 for a beat that is none, or else 0."""
    odds = _downbeat_odds(grid, attacks, heard, samples) * (certainty > 0) + _GIVEN * known
    differences = beat_differences(scaled(describe_beats(heard.bands, grid.times / heard.hop)))
    return find_bars(odds, differences, per_bar)


def _downbeat_odds(grid: Grid, attacks: Attacks, heard: Hearing, samples: int) -> Float64s:
    is_inside = (grid.times > -heard.hop) & (grid.times < samples - heard.hop)
    odds = np.where(is_inside, heard.downbeat_odds(grid.times), 0.0).astype(np.float64)
    opening = float(grid.beats_at(attacks.samples[0] if len(attacks.samples) else 0))
    if abs(opening - round(opening)) < _ON_THE_BEAT:
        odds[round(opening)] += LOOP_BONUS if _is_a_loop(grid, samples) else OPENING_BONUS
    return odds


def _is_a_loop(grid: Grid, samples: int) -> bool:
    return bool(np.isclose(samples / grid.period, LOOP_BEATS, 1e-9).any())
