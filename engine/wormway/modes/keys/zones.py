"""The stretches of a source that can hold a note, and which of them each key takes."""

from typing import NamedTuple

import numpy as np

from wormway.modes.common.contract import Materials
from wormway.modes.common.keyboard import KEYS
from wormway.modes.common.units.keymaps import pitches_of
from wormway.modes.common.units.pool import Pool
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int64s
from wormway_analysis.snapshot.unit_schema import Descriptors

_UNPITCHED_HERTZ = 261.6256  # what has no pitch sounds as recorded on middle C
_SHORTEST_SECONDS, _AMPLE_SECONDS, _LONGEST_SECONDS = 0.1, 0.3, 4.0
_ATTACK_SECONDS, _NEAR_SECONDS = 0.2, 0.03
_LEAP, _WAVER = 0.5, 1.2  # semitones: from row to row in a note, and from its middle when steady
_STEADY_DB, _FAINT_DB, _MOST_GAIN_DB = 6.0, 25.0, 12.0
_BRIEF_COST, _UNSTRUCK_COST, _FAINT_COST = 2.0, 3.0, 0.1  # in semitones of transposition
_PERIODIC, _DOUBT_COST, _MOST_TRIES = 0.9, 600.0, 12
_FADE_SECONDS = 0.06
_LINKS = 6  # from each row: its best match in each such part of the steady stretch
_UNLIKE_SEMITONES, _UNLIKE_DB = 0.3, 3.0


class Zone(Struct):
    """One note of the source. Its tables have a row for each hop from `origin`."""

    unit: int
    start: float  # its attack, if it `is_struck`
    is_struck: bool
    first: float  # its steady part
    last: float
    fade: float  # of a seam there
    origin: float
    hop: float
    hertz: FixedVector[np.float64]
    gains: FixedVector[np.float64]  # which level the steady part
    landings: FixedMatrix[np.float64]  # its graph: places in the steady part that sound alike


class _Runs(NamedTuple):
    """Stretches of the curves, each within a unit."""

    units: Int64s
    firsts: Int64s
    ends: Int64s


def zones_of(materials: Materials, pool: Pool) -> list[Zone]:
    """One for each key: the nearest in pitch, unless it is too brief or faint to sustain well."""
    finder = _Finder(materials, pool)
    runs, pitches, levels = finder.notes()
    if not len(runs.units):
        return [finder.zone(*finder.steadiest(), None)] * KEYS
    seconds = (runs.ends - runs.firsts) * finder.row_seconds
    costs = _BRIEF_COST * np.log2(np.maximum(_AMPLE_SECONDS / seconds, 1)) - seconds / 1000
    costs += _UNSTRUCK_COST * ~finder.starts(runs)[1] + _FAINT_COST * (levels.max() - levels)
    tried = set[int]()
    for _ in range(_MOST_TRIES):  # the costly test is made only of those that would be played
        chosen = [int(np.argmin(costs + np.abs(pitches - key))) for key in range(KEYS)]
        if tried.issuperset(chosen):
            break
        for n in set(chosen) - tried:
            doubt = _PERIODIC - finder.periodicity(runs.units[n], runs.firsts[n], runs.ends[n])
            costs[n] += _DOUBT_COST * max(doubt, 0)
        tried.update(chosen)
    level = float(np.median(levels[np.unique(chosen)]))
    zones = {
        n: finder.zone(runs.units[n], runs.firsts[n], runs.ends[n], level - levels[n])
        for n in set(chosen)
    }
    return [zones[n] for n in chosen]


class _Finder:
    def __init__(self, materials: Materials, pool: Pool) -> None:
        snapshot, self._source, self._pool = materials.snapshot, materials.source, pool
        segments, self._files = snapshot.unit_analysis.segments, snapshot.units["file"]
        self._curves, self._rows = segments.curves, segments.curve_rows
        self._rate = rate = self._source.sample_rate
        self.row_seconds = segments.curve_hop / snapshot.sample_rate
        self._hop = self.row_seconds * rate
        self._origins = segments.starts * (rate / snapshot.sample_rate)

    def notes(self) -> tuple[_Runs, Float64s, Float64s]:
        """Where one pitch holds; with that pitch, and the level."""
        units = self._pool.playable.astype(np.int64)
        counts = np.diff(self._rows[units]).ravel()
        owners = np.repeat(units, counts)
        rows = np.arange(len(owners)) - np.repeat(counts.cumsum() - counts, counts)
        rows += self._rows[owners, 0]
        pitches, levels = pitches_of(self._curves.fundamental[rows]), self._curves.loudness[rows]
        is_first = (np.abs(np.diff(pitches, prepend=np.inf)) > _LEAP) | (
            rows == self._rows[owners, 0]
        )
        firsts = np.flatnonzero(is_first)
        sizes = np.diff(firsts, append=len(rows))
        pitch, level = (np.add.reduceat(x, firsts, dtype=float) / sizes for x in (pitches, levels))
        files = self._files[owners[firsts]]
        loudest = np.full(files.max() + 1, -np.inf)
        np.maximum.at(loudest, files, level)
        level = np.maximum.reduceat(levels, firsts) / 2 + level / 2  # a decay is heard by its start
        kept = (sizes * self.row_seconds >= _SHORTEST_SECONDS) & (pitch > 0)
        kept &= level > loudest[files] - _FAINT_DB
        runs = _Runs(owners[firsts][kept], rows[firsts][kept], (rows[firsts] + sizes)[kept])
        return runs, pitch[kept], level[kept]

    def periodicity(self, unit: int, first: int, end: int) -> float:
        """How like itself it is one period on, and so how far its pitch can be trusted."""
        rows, likenesses = np.linspace(first, end - 1, 7)[1:-1].astype(np.int64), []
        for row, place in zip(rows, self._place_of(np.array(unit), rows).astype(int), strict=True):
            period = self._rate / float(self._curves.fundamental[row])
            size = round(max(_NEAR_SECONDS * self._rate, 2 * period))
            x = np.asarray(self._source.audio)[:, place : place + size].sum(axis=0, dtype=float)
            steps = np.arange(max(len(x) - np.ceil(period), 0))
            a, b = x[: len(steps)], np.interp(steps + period, np.arange(len(x) + 1), [*x, 0])
            likenesses.append(a @ b / np.sqrt((a @ a) * (b @ b) + 1e-30))
        return float(np.median(likenesses))

    def steadiest(self) -> tuple[int, int, int]:
        """For a source with no pitch: from the unit with the most sound, as far as it may go."""
        pool, (firsts, ends) = self._pool, self._rows.T
        sums = np.append(0, np.cumsum(10 ** (self._curves.loudness / 40.0), dtype=float))
        unit = last = int(pool.playable[np.argmax((sums[ends] - sums[firsts])[pool.playable])])
        most = firsts[unit] + round(_LONGEST_SECONDS / self.row_seconds)
        while last < pool.last_in_file[unit] and ends[last] < most and last + 1 in pool.playable:
            if pool.starts[last + 1] > pool.ends[last] + self._hop:
                break
            last += 1
        return unit, int(firsts[unit]), int(ends[last])

    def starts(self, runs: _Runs) -> tuple[Float64s, Bools]:
        """Where each is played from, and whether that is an attack."""
        begins, places = self._pool.starts[runs.units], self._place_of(runs.units, runs.firsts)
        attacks = np.append(-np.inf, self._source.attacks)
        nearest = attacks[np.searchsorted(attacks, begins + _NEAR_SECONDS * self._rate) - 1]
        is_near = nearest > begins - _NEAR_SECONDS * self._rate
        opens_file = np.searchsorted(self._files, self._files[runs.units]) == runs.units
        is_struck = (is_near | opens_file) & (places - begins < _ATTACK_SECONDS * self._rate)
        return np.where(is_struck, np.where(opens_file, begins, nearest), places), is_struck

    def zone(self, unit: int, first: int, end: int, boost: float | None) -> Zone:
        """`boost`, in dB, brings it to the level of the others. Without one it has no pitch."""
        rows = slice(first, min(end, first + round(_LONGEST_SECONDS / self.row_seconds)))
        levels = self._curves.loudness[rows].astype(np.float64)
        hertz = self._curves.fundamental[rows].astype(np.float64)
        hertz = np.full(len(levels), _UNPITCHED_HERTZ) if boost is None else hertz
        low, high = self._steady(levels, pitches_of(hertz))
        (start,), (is_struck,) = self.starts(_Runs(*np.array([[unit], [first], [end]])))
        origin = float(self._place_of(np.array(unit), np.array(first)))
        begins = origin + low * self._hop
        ends = min(origin + (high - 1) * self._hop, self._source.audio.shape[1] - self._hop)
        ends = max(ends, begins + self._hop)
        fade = min(_FADE_SECONDS * self._rate, (ends - begins) / 4)
        middle = np.median(levels[low:high])
        decibels = middle - levels[np.arange(len(levels)).clip(low, high - 1)]
        decibels[:low] *= np.arange(low) / max(low, 1)  # the attack keeps its own level
        decibels = sum(np.clip(x, -_MOST_GAIN_DB, _MOST_GAIN_DB) for x in (decibels, boost or 0))
        places = origin + np.arange(len(levels)) * self._hop
        may_land = (begins + fade / 2 <= places) & (places <= ends - 1.75 * fade)
        may_land[low] |= not may_land.any()
        landings = places[_links(self._curves, rows, hertz, np.flatnonzero(may_land))]
        gains = np.asarray(10 ** (decibels / 20))
        return Zone(
            unit, start, is_struck, begins, ends, fade, origin, self._hop, hertz, gains, landings
        )

    def _steady(self, levels: Float64s, pitches: Float64s) -> tuple[int, int]:
        """The longest stretch after the attack that keeps its pitch, and has not died away."""
        count = len(levels)
        loud = np.flatnonzero(levels > levels.max() - 3 * _STEADY_DB)
        is_steady = levels > np.median(levels[loud]) - _STEADY_DB
        is_steady &= np.abs(pitches - np.median(pitches[loud])) < _WAVER
        is_steady[: min(len(loud) // 4, round(_ATTACK_SECONDS / self.row_seconds))] = False
        edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False)).reshape(-1, 2)
        low, high = max(edges.tolist(), key=lambda edge: edge[1] - edge[0], default=(0, count))
        least = min(round(_SHORTEST_SECONDS / 2 / self.row_seconds), count)
        low = min(low, count - least)
        return low, max(high, low + least)

    def _place_of(self, units: Int64s, rows: Int64s) -> Float64s:
        return np.asarray(self._origins[units] + (rows - self._rows[units, 0]) * self._hop)


def _links(curves: Descriptors, rows: slice, hertz: Float64s, landings: Int64s) -> Int64s:
    """A link into every part of the stretch keeps a walk from circling in one of them."""
    timbres: Float32s = curves.mfcc[rows] / (np.linalg.norm(curves.mfcc[rows].std(axis=0)) + 1e-6)
    points = np.column_stack(
        [timbres, pitches_of(hertz) / _UNLIKE_SEMITONES, curves.loudness[rows] / _UNLIKE_DB]
    )
    costs = np.square(points[:, None] - points[landings]).sum(axis=2)
    gaps = np.abs(np.arange(len(points))[:, None] - landings)
    costs += 1e6 / (1 + gaps) * (gaps < len(landings) / 4)  # too near to be a jump
    parts = np.array_split(np.arange(len(landings)), min(_LINKS, len(landings)))
    best = np.column_stack([part[costs[:, part].argmin(axis=1)] for part in parts])
    ranked = np.take_along_axis(best, np.take_along_axis(costs, best, 1).argsort(axis=1), 1)
    return np.ascontiguousarray(landings[ranked[:, : (len(parts) + 1) // 2]])
