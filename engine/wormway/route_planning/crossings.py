"""Where a planned walk may jump, and what each jump costs. Places are samples of the source."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway.dsp.matching import REACH_SECONDS, best_landing, mismatch
from wormway.dsp.seams import spares_attacks
from wormway.modes.common.audible import audible_span
from wormway.modes.common.curation import BAN_REACH_SECONDS, Curation
from wormway.native.compiler import entry_point
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Bools, Float64s, Int64s

Seams = NDArray[np.void]
SEAM = np.dtype([("leave", "f8"), ("land", "f8"), ("fade", "f8"), ("cost", "f8")])

_GENTLE_WINDOWS = 6  # a fade, where the two sides share a tone; half that where they don't
_RELATED = 1.4  # a mismatch below this shows that they do
_BEFORE_THE_BEAT_SECONDS = 0.02  # so that a hit which comes early is still after the seam
_CONTEXT_SECONDS = (-0.3, -0.04, 0.06, 0.3)  # where the two sides are compared
_SUGGESTING_LINKS = 4
# Beside the graph's cost of a link, which runs from 0 to 1.
_OFF_THE_BAR, _OFF_THE_CYCLE, _CUT_ATTACK, _FOR_A_MISMATCH = 0.6, 0.05, 0.3, 0.15
_WORST_MISMATCH = 4.0


class Crossings:
    """Jumps run between stations: the source's beats or, if it has none, its frames."""

    def __init__(self, recording: PreparedSource, curation: Curation, longest_fade: float) -> None:
        self.source = source = recording.source
        self.rate, self.length = source.sample_rate, int(source.audio.shape[1])
        self._frames = frames = recording.snapshot.frames
        self.has_beat = len(source.beats) > 0
        self.spacing = 60 * self.rate / source.bpm if self.has_beat else source.hop
        early = source.beats - _BEFORE_THE_BEAT_SECONDS * self.rate
        self.stations = np.rint(early if self.has_beat else np.arange(0, self.length, source.hop))
        self.fade = min(_GENTLE_WINDOWS * source.window, longest_fade)
        self.clearance = self.fade / 2 + 2 * REACH_SECONDS * self.rate  # all that a seam may sound
        first, end = audible_span(frames, recording.snapshot.rhythm.beat)
        self.audible = first * source.hop, min(end * source.hop, self.length)
        spans = _merged(np.reshape(curation.avoided, (-1, 2)) * self.rate, self.length)
        self.wall_starts, self.wall_ends = np.append(spans[:, 0], np.inf), spans[:, 1].copy()
        self.banned = np.reshape(sorted(curation.banned), (-1, 2)) * self.rate

    def wall_after(self, places: Float64s) -> Float64s:
        """The start of the avoided stretch that each place is in, or else of the next, or inf."""
        return self.wall_starts[np.searchsorted(self.wall_ends, places, "right")]

    def between(self, first: float, last: float) -> Int64s:
        """The stations at which a seam would sound nothing outside these, and nothing avoided."""
        places, clearance = self.stations, self.clearance
        is_inside = (places - clearance >= first) & (places + clearance <= last)
        return np.flatnonzero(is_inside & self._is_clear(places))

    def costs(self, leaves: Int64s, lands: Int64s) -> Float64s:
        """Of jumps between stations, by the graph's measure; inf where none may be made."""
        from wormway_analysis.frames.distance import seam_costs

        leaves, lands = np.broadcast_arrays(leaves, lands)
        is_open = (lands >= 0) & (lands < len(self.stations)) & (lands != leaves)
        is_open[is_open] = self._is_clear(self.stations[lands[is_open]])
        pairs = leaves[is_open], lands[is_open]
        sides = (self._frames_around(self.stations[side]) for side in pairs)
        found = seam_costs(self._frames.spectra, self._frames.levels, *sides).mean(axis=1)
        beats = pairs[0] - pairs[1]
        bar = min(self.source.beats_per_bar, self.source.cycle)
        costs = np.full(leaves.shape, np.inf)
        costs[is_open] = found + _OFF_THE_BAR * (beats % bar != 0)
        costs[is_open] += _OFF_THE_CYCLE * (beats % self.source.cycle != 0)
        return costs

    def linked_spans(self, stations: Int64s, most: int) -> Int64s:
        """The numbers of stations that the graph's nearest links from these most often span."""
        frames, hop = self._frames, self.source.hop
        rows = np.rint(self.stations[stations] / hop).astype(int).clip(0, len(frames.levels) - 1)
        targets = (frames.bar_links or frames.links).targets[rows, :_SUGGESTING_LINKS]
        lands = np.searchsorted(self.stations, targets * hop - self.spacing / 2)
        spans, votes = np.unique(abs(lands - stations[:, None])[targets >= 0], return_counts=True)
        return spans[np.argsort(-votes, kind="stable")[:most]]

    def auditioned(self, leaves: Int64s, lands: Int64s, costs: Float64s) -> Seams:
        """The jumps that can be made, each with its landing moved to where the waveforms agree."""
        is_open, source = np.isfinite(costs), self.source
        align, weigh, spares = map(entry_point, (best_landing, mismatch, spares_attacks))
        rows = []
        places = (self.stations[side[is_open]].astype(int).tolist() for side in (leaves, lands))
        for leave, near, cost in zip(*places, costs[is_open].tolist(), strict=True):
            land = align(source, leave, near)
            unlike = min(weigh(source, leave, land), _WORST_MISMATCH)
            fade = min(self.fade, _GENTLE_WINDOWS * source.window / (1 + (unlike > _RELATED)))
            faults = _FOR_A_MISMATCH * unlike + _CUT_ATTACK * (not spares(source, leave, land))
            rows.append((leave, land, fade, cost + faults))
        seams = np.array(rows, SEAM)
        for leave, land in self.banned:
            apart = np.maximum(abs(seams["leave"] - leave), abs(seams["land"] - land))
            seams = seams[apart > BAN_REACH_SECONDS * self.rate]
        return seams

    def _is_clear(self, places: Float64s) -> Bools:
        return self.wall_after(places - self.clearance) > places + self.clearance

    def _frames_around(self, places: Float64s) -> Int64s:
        around = places[:, None] + np.multiply(_CONTEXT_SECONDS, self.rate)
        frames: Int64s = np.rint(around / self.source.hop).astype(np.int64)
        return frames.clip(0, len(self._frames.levels) - 1)


def spread(items: NDArray[Any], most: int) -> NDArray[Any]:
    """No more than so many of them, evenly apart, with the first and the last."""
    if len(items) <= most:
        return items
    return items.take(np.linspace(0, len(items) - 1, most).round().astype(int))


def cheapest_in_groups(costs: Float64s, groups: int) -> tuple[Int64s, Int64s]:
    """The row and column of the least cost in each of some equal parts of each row."""
    width = math.ceil(costs.shape[1] / groups)
    firsts = range(0, costs.shape[1], width)
    columns = np.stack([at + costs[:, at : at + width].argmin(axis=1) for at in firsts], axis=1)
    return np.repeat(np.arange(len(costs)), len(firsts)), columns.ravel()


def _merged(spans: Float64s, length: int) -> Float64s:
    merged: list[list[float]] = []
    for start, end in sorted(spans[spans[:, 0] < length].tolist()):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return np.reshape(np.array(merged, float), (-1, 2))
