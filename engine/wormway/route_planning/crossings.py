"""Where a planned walk may jump, and what each jump costs. Places are samples of the source."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway.dsp.matching import REACH_SECONDS, best_landing, mismatch
from wormway.dsp.seams import spares_attacks
from wormway.modes.common.audible import audible_span
from wormway.modes.common.curation import BAN_REACH_SECONDS, Curation
from wormway.native.compiler import entry_point
from wormway.route_planning.outline import Outline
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
_CUT_ATTACK, _FOR_A_MISMATCH = 0.3, 0.15
_OFF_THE_BAR, _OFF_THE_CYCLE, _WITHIN_A_BAR, _FOR_THE_MUSIC = 0.6, 0.3, 0.15, 0.7
_AT_THE_CADENCE, _PAST_THE_CADENCE = 0.2, 1.5
_SAME_JUMP, _SAME_END, _SAME_SECONDS = 1.0, 0.25, 10.0
_WORST_MISMATCH = 4.0


class Crossings:
    """Jumps run between stations: the source's beats or, if it has none, its frames."""

    def __init__(
        self,
        recording: PreparedSource,
        outline: Outline | None,
        curation: Curation,
        longest_fade: float,
        *,
        keeps_bar: bool = True,
        taken: Sequence[Seams] = (),  # by other edits, which this one is to differ from
    ) -> None:
        self._taken = np.concatenate([np.empty(0, SEAM), *taken])
        self.outline, self._keeps_bar = outline, keeps_bar
        self.beat, self._sections = (
            recording.snapshot.rhythm.beat,
            recording.snapshot.rhythm.sections,
        )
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
        if self.has_beat and self._keeps_bar:
            is_open[is_open] = self._are_in_step(leaves[is_open], lands[is_open])
        pairs = leaves[is_open], lands[is_open]
        sides = (self._frames_around(self.stations[side]) for side in pairs)
        found = seam_costs(self._frames.spectra, self._frames.levels, *sides).mean(axis=1)
        costs = np.full(leaves.shape, np.inf)
        costs[is_open] = found + self._musical_costs(*pairs) + self._sameness(*pairs)
        return costs

    def bar_lines(self, stations: Int64s) -> Int64s:
        return stations.compress(self.source.bar_places[stations] == 0)

    def beside_walls(self, stations: Int64s) -> tuple[Int64s, Int64s]:
        """Before and after each, so that the shortest clear stretch has a way out and a way in."""
        walls = self.wall_after(self.stations[stations])
        lasts = np.flatnonzero(walls[:-1] != walls[1:])
        return stations[lasts], stations[lasts + 1]

    def breaks_bar(self, jumps: Seams) -> bool:
        ends = (jumps[side] - self.spacing / 4 for side in ("leave", "land"))
        leaves, lands = (np.searchsorted(self.stations, side) for side in ends)
        return self.has_beat and not self._are_in_step(leaves, lands).all()

    def is_allowed(self, leaves: Float64s, lands: Float64s) -> Bools:
        is_allowed = np.ones(leaves.shape, bool)
        for leave, land in self.banned:
            apart = np.maximum(abs(leaves - leave), abs(lands - land))
            is_allowed &= apart > BAN_REACH_SECONDS * self.rate
        return is_allowed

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
        return seams[self.is_allowed(seams["leave"], seams["land"])]

    def _are_in_step(self, leaves: Int64s, lands: Int64s) -> Bools:
        """From one bar line to another, the bars are whole whatever their metres."""
        places, metres = self.source.bar_places, self.source.metres
        is_like = (metres[leaves] == metres[lands]) | (places[leaves] == 0)
        return np.asarray((places[leaves] == places[lands]) & is_like)

    def _musical_costs(self, leaves: Int64s, lands: Int64s) -> Float64s | float:
        from wormway_analysis.rhythm.jumps import jump_costs

        beat, outline, source = self.beat, self.outline, self.source
        if beat is None or outline is None:
            return 0.0
        left, landed = self.stations[leaves], self.stations[lands]
        costs = _FOR_THE_MUSIC * jump_costs(beat, self._sections, leaves, lands)
        costs += outline.loudness.step_costs(left, landed)
        costs += _OFF_THE_BAR * ~self._are_in_step(leaves, lands)
        costs += _OFF_THE_CYCLE * (source.beat_keys[leaves] != source.beat_keys[lands])
        costs += _OFF_THE_BAR * (source.metres[leaves] != source.metres[lands])
        costs += _WITHIN_A_BAR * (source.bar_places[leaves] != 0)
        if not outline.is_cut_off:
            costs += _AT_THE_CADENCE * (landed > outline.cadence - outline.bar)
            costs += _PAST_THE_CADENCE * (landed > outline.cadence)
            costs += _PAST_THE_CADENCE * (np.maximum(left, landed) > outline.chord - outline.beat)
        return costs

    def _sameness(self, leaves: Int64s, lands: Int64s) -> Float64s:
        reach, costs = min(_SAME_SECONDS * self.rate, self.length / 8), np.zeros(len(leaves))
        for jump in self._taken:
            left, landed = (
                (1 - abs(self.stations[side] - jump[name]) / reach).clip(0)
                for side, name in ((leaves, "leave"), (lands, "land"))
            )
            costs += _SAME_JUMP * left * landed + _SAME_END * (left + landed)
        return costs

    def _is_clear(self, places: Float64s) -> Bools:
        return self.wall_after(places - self.clearance) > places + self.clearance

    def _frames_around(self, places: Float64s) -> Int64s:
        around = places[:, None] + np.multiply(_CONTEXT_SECONDS, self.rate)
        frames: Int64s = np.rint(around / self.source.hop).astype(np.int64)
        return frames.clip(0, len(self._frames.levels) - 1)


def outline_of(recording: PreparedSource) -> Outline | None:
    beat = recording.snapshot.rhythm.beat
    return Outline(recording, beat) if beat else None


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
