"""How beats group into bars, judged on the source cut into sixteenth notes."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.rhythm.grid import Grid

PER_BEAT = 4
MAX_LAG = 24  # beats
MAX_PAIRS = 2000  # at each lag
ODD_METRES = {3: 0.95, 5: 0.9, 7: 0.9}  # each must differ less than this share of four's
CHANGE_COST = 2.0
HALF_BAR_RATIO = 0.93
NEGLIGIBLE = 0.015  # a difference that rounding to frames can make
BASS_SHARE = 1 / 20  # of the bands
CHANGE_WEIGHT = 5.0
OPENING_BONUS = 0.5  # music tends to begin a bar


@dataclass(frozen=True, eq=False)
class Sixteenths:
    """Those that lie in the source, each centred on its place in the beat."""

    beats: Float64s  # fractional indices of the grid's times
    spectra: Float32s
    levels: Float32s


def sixteenths_of(spectra: Float32s, levels: Float32s, hop: int, grid: Grid) -> Sixteenths:
    first, last = np.rint(grid.beats_at([0, (len(spectra) - 1) * hop]) * PER_BEAT)
    beats = np.arange(first, max(last, first + 1)) / PER_BEAT
    edges = np.rint(grid.places_at(beats - 0.5 / PER_BEAT) / hop).astype(np.int64)
    edges = edges.clip(0, len(spectra) - 1)
    sums = np.add.reduceat(spectra * 10 ** (levels[:, None] / 20), edges)
    totals = sums.sum(axis=1)
    counts = np.maximum(np.diff(edges, append=len(spectra)), 1).astype(np.float32)
    return Sixteenths(beats, sums / totals[:, None], 20 * np.log10(totals / counts))


def beat_differences(sixteenths: Sixteenths) -> Float64s:
    """How much the source differs from itself 0, 1, 2 … beats later, while two beats overlap."""
    count = len(sixteenths.beats)
    lags = PER_BEAT * np.arange(max(1, min(MAX_LAG + 1, count // PER_BEAT - 1)))[:, None]
    firsts = (np.linspace(0, 1, min(count, MAX_PAIRS)) * (count - 1 - lags)).astype(np.int64)
    costs = seam_costs(sixteenths.spectra, sixteenths.levels, firsts, firsts + lags)
    # A tune may never repeat its notes, and still change them at the same places in every bar.
    now = np.arange(count)
    changes = seam_costs(sixteenths.spectra, sixteenths.levels, np.maximum(now - 1, 0), now)
    costs += CHANGE_COST * np.abs(changes[firsts] - changes[firsts + lags])
    differences: Float64s = costs.mean(axis=1, dtype=np.float64)
    return differences


def beats_per_bar(differences: Float64s) -> int:
    """Four, unless the source repeats clearly better in another metre."""
    if len(differences) <= 4:
        return 4

    def across_bars(metre: int) -> float:
        """A pattern may take two bars to come round."""
        spans = [span for span in (metre, 2 * metre) if span < len(differences)]
        return float(min(differences[span::span].mean() for span in spans))

    scores = {4: across_bars(4)}
    for metre, handicap in ODD_METRES.items():
        if metre < len(differences):
            scores[metre] = (across_bars(metre) + NEGLIGIBLE) / handicap
    return min(scores, key=scores.__getitem__)


def first_downbeat(sixteenths: Sixteenths, per_bar: int, opening: float) -> int:
    """The place in the bar with the most new bass, and where bars differ most from the one before.

    `opening` is the beat at which the source's first sound comes.
    """
    on_beat = np.flatnonzero(sixteenths.beats % 1 == 0)
    if not len(on_beat):
        return 0
    places = sixteenths.beats[on_beat].astype(np.int64) % per_bar
    low_bands = 1 + int(BASS_SHARE * sixteenths.spectra.shape[1])
    bass = sixteenths.spectra[:, :low_bands].sum(axis=1) * 10 ** (sixteenths.levels / 20)
    # A note struck on the beat fills only half of the beat's own sixteenth, so hear the next too.
    padded = np.pad(bass, 1)
    struck = np.maximum(np.maximum(bass, padded[2:]) - padded[:-2], 0)[on_beat]
    scores = _means(places, struck / (struck.mean() + 1e-30), per_bar)
    bar = per_bar * PER_BEAT
    inner = (on_beat >= bar) & (on_beat + bar <= len(sixteenths.beats))
    if inner.sum() >= per_bar:
        totals = np.cumulative_sum(sixteenths.spectra, axis=0, dtype=float, include_initial=True)
        before, at, after = totals[np.add.outer([-bar, 0, bar], on_beat[inner])]
        changes = np.abs((after - at) - (at - before)).sum(axis=1) / bar
        scores += CHANGE_WEIGHT * _means(places[inner], changes, per_bar)
    if abs(opening - round(opening)) < 0.5 / PER_BEAT:
        scores[round(opening) % per_bar] += OPENING_BONUS
    return int(scores.argmax())


def jump_cycle(differences: Float64s, per_bar: int, beats: float, *, may_be_doubled: bool) -> int:
    """The longest of a bar, half a bar and a beat that the source holds about twice.

    At twice the true tempo a bar is really half of one, so two are taken if they differ.
    """
    if may_be_doubled and beats >= 3.8 * per_bar and len(differences) > 2 * per_bar:
        even, odd = differences[2 * per_bar :: 2 * per_bar], differences[per_bar :: 2 * per_bar]
        if even.mean() + NEGLIGIBLE < HALF_BAR_RATIO * odd.mean():
            return 2 * per_bar
    halves = [per_bar // 2] if per_bar % 2 == 0 else []
    return next((cycle for cycle in [per_bar, *halves] if beats >= 1.9 * cycle), 1)


def _means(places: Int64s, values: Float64s, per_bar: int) -> Float64s:
    counts = np.maximum(np.bincount(places, minlength=per_bar), 1)
    return np.bincount(places, values, per_bar) / counts
