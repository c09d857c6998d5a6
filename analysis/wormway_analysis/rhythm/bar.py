"""How beats group into bars."""

import numpy as np

from wormway_analysis.arrays import Float32s, Float64s
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.rhythm.flux import Flux
from wormway_analysis.rhythm.grid import Grid

MAX_LAG = 24  # beats
MAX_PLACES = 1500
PLACES_PER_BEAT = 8
ODD_METRES = {3: 0.95, 5: 0.8, 7: 0.8}  # each must differ less than this share of four's
OPENING_BONUS = 1.0  # in standard deviations: music tends to begin a bar
HALF_BAR_RATIO = 0.85


def beat_differences(spectra: Float32s, levels: Float32s, hop: int, grid: Grid) -> Float64s:
    """How much the source differs from itself 0, 1, 2 … beats later, while two beats overlap."""
    first, last = grid.beats_at([0, (len(spectra) - 1) * hop])
    differences = [0.0]
    for lag in range(1, min(MAX_LAG, int(last - first - 1.9)) + 1):
        count = min(MAX_PLACES, round((last - lag - first) * PLACES_PER_BEAT))
        beats = np.linspace(first, last - lag, count)
        rows, columns = np.rint(grid.places_at([beats, beats + lag]) / hop).astype(np.int64)
        differences.append(float(seam_costs(spectra, levels, rows, columns).mean()))
    return np.array(differences)


def beats_per_bar(differences: Float64s) -> int:
    """Four, unless the source repeats clearly better in another metre."""
    if len(differences) <= 4:
        return 4
    scores = {4: _bar_difference(differences, 4)}
    for metre, handicap in ODD_METRES.items():
        if metre < len(differences):
            scores[metre] = _bar_difference(differences, metre) / handicap + 0.01
    return min(scores, key=scores.__getitem__)


def _bar_difference(differences: Float64s, metre: int) -> float:
    """At the best of one, two and four bars: a pattern may take that long to come round."""
    return float(
        min(
            differences[bars * metre :: bars * metre].mean()
            for bars in (1, 2, 4)
            if bars * metre < len(differences)
        )
    )


def first_downbeat(
    spectra: Float32s, hop: int, flux: Flux, grid: Grid, per_bar: int, opening: int
) -> int:
    """The first beat of the place in the bar with most bass and most change of spectrum."""
    beats = np.arange(len(grid.times) - 1)
    bass = np.bincount(
        np.rint(grid.beats_at(flux.places)).astype(np.int64).clip(0),
        flux.registers[:, 0] * _near_beat(grid, flux.places),
        len(grid.times),
    )
    edges = np.clip(np.rint(grid.times[:-1] / hop).astype(np.int64), 0, len(spectra) - 1)
    sums = np.add.reduceat(spectra, edges)
    roots = np.sqrt(sums / sums.sum(axis=1, keepdims=True))
    change = np.linalg.norm(np.diff(roots, axis=0), axis=1)
    change = np.concatenate([[change.mean() if len(change) else 0], change])
    votes = sum(
        (cue - cue.mean()) / (cue.std() + 0.1 * cue.mean() + 1e-9) for cue in (bass[beats], change)
    )
    scores = np.bincount(beats % per_bar, votes) / np.bincount(beats % per_bar)
    opening_beat = float(grid.beats_at(opening))
    if abs(opening_beat - round(opening_beat)) < 0.1:
        scores[round(opening_beat) % per_bar % len(scores)] += OPENING_BONUS
    return int(scores.argmax())


def _near_beat(grid: Grid, places: Float64s) -> Float64s:
    return (np.abs((grid.beats_at(places) + 0.5) % 1 - 0.5) < 0.125).astype(np.float64)


def jump_cycle(differences: Float64s, per_bar: int, beats: float, *, may_be_doubled: bool) -> int:
    """The longest of a bar, half a bar and a beat that the source holds about twice.

    At twice the true tempo a bar is really half of one, so two are taken if its halves differ.
    """
    if may_be_doubled and beats >= 3.9 * per_bar and len(differences) > 2 * per_bar:
        even, odd = differences[2 * per_bar :: 2 * per_bar], differences[per_bar :: 2 * per_bar]
        if even.mean() + 0.02 < HALF_BAR_RATIO * odd.mean():
            return 2 * per_bar
    halves = [per_bar // 2] if per_bar % 2 == 0 else []
    return next((cycle for cycle in [per_bar, *halves] if beats >= 1.9 * cycle), 1)
