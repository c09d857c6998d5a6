"""The units of a growing source. One is described when it closes, and the open one each time."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.frames.spectrum import DYNAMIC_RANGE_DB
from wormway_analysis.incremental.cutting import TUNING, Curves, Cutter
from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.snapshot.records import joined, rows_of
from wormway_analysis.snapshot.schema import SILENCE_DB, Beat
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import METHODS, Descriptors, Segments
from wormway_analysis.units.framing import HOPS_PER_WINDOW, PitchBand
from wormway_analysis.units.harmony import bass_classes, find_key
from wormway_analysis.units.notes import unit_notes
from wormway_analysis.units.segmentation import bar_places
from wormway_analysis.units.segments import unit_descriptors
from wormway_analysis.units.summary import curve_rows


@dataclass(frozen=True, eq=False)
class _Units:
    starts: Int64s
    ends: Int64s
    bass: Int32s
    descriptors: Descriptors


class GrowingSegments:
    def __init__(self, base: Segments | None, joint: int, rate: int, settings: Settings) -> None:
        self._base, self._rate = base, rate
        self._base_loudest = float(base.curves.loudness.max()) if base else SILENCE_DB
        self._curves = Curves(joint, rate)
        self.cutter = Cutter(joint, rate, settings)
        self._closed: list[_Units] = []  # none before the first sound, and then one
        self._open_start = joint

    @property
    def _loudest(self) -> float:
        return max(self._base_loudest, self._curves.loudest)

    def measure(self, recent: RecentAudio, end: int) -> None:
        """Measure and cut the new sound."""
        self._curves.measure(recent)
        self.cutter.advance(recent, self._curves, end, self._loudest)

    def advance(self, recent: RecentAudio, span: Span, beat: Beat | None) -> Segments | None:
        """The base's units and those of the span. None if the span has none that sounds."""
        self._curves.forget_before(span.front)
        self.cutter.forget_before(span.front)
        starts = np.array([s for s in self.cutter.starts if s >= self._open_start], np.int64)
        self._open_start = self.cutter.starts[-1]
        if span.end <= self._open_start:
            return None
        units = joined(*self._closed, self._describe(recent, starts, span.end))
        # A sliver is all that the window may have left of the first.
        is_sliver = (units.starts < span.front) & (units.ends - span.front < self.cutter.least)
        units = rows_of(units, ~is_sliver)
        self._closed = [rows_of(units, units.ends <= self._open_start)]
        return self._after_base(units, span, beat) if len(units.starts) else None

    def _describe(self, recent: RecentAudio, starts: Int64s, end: int) -> _Units:
        """Those of the units that are not silent."""
        hop = self._curves.hop
        origin, audio = recent.since(int(starts[0]), hop)
        _, curves = self._curves.since(origin)
        starts, ends = starts - origin, np.append(starts[1:], end) - origin
        notes = unit_notes(PitchBand(audio, self._rate), starts, ends, TUNING)
        descriptors = unit_descriptors(audio, starts, ends, curves, hop, notes)
        bass = bass_classes(notes, descriptors.fundamental, TUNING)
        # A unit's last rows hear the next one begin.
        rows = curve_rows(starts, ends - HOPS_PER_WINDOW * hop, hop, len(curves.loudness))
        peaks = np.array([curves.loudness[first:stop].max() for first, stop in rows])
        sounds = peaks > max(self._loudest - DYNAMIC_RANGE_DB, SILENCE_DB)
        return rows_of(_Units(origin + starts, origin + ends, bass, descriptors), sounds)

    def _after_base(self, units: _Units, span: Span, beat: Beat | None) -> Segments:
        base, hop = self._base, self._curves.hop
        starts = np.maximum(units.starts, span.front) - span.dropped
        ends = units.ends - span.dropped
        units = _Units(starts, ends, units.bass, units.descriptors)
        places, curves = np.zeros(len(starts), np.int32), [self._curves.after_base(span)]
        rows, methods = curve_rows(starts, ends, hop, -(-span.samples // hop)), None
        if base is not None:
            rows += len(base.curves.loudness) + span.joint // -hop  # each file has its own rows
            rows = np.vstack([base.curve_rows, rows.clip(0)])
            own = self.cutter.method if base.method == "file" else base.method
            methods = np.full(len(rows), METHODS.index(own), np.int32)
            for index, method in enumerate(METHODS):
                methods[: len(base.starts)][base.are_cut_by(method)] = index
            if beat is not None and base.method == "beat":
                places = bar_places(starts, ends, beat).astype(np.int32)
            units = joined(_Units(base.starts, base.ends, base.bass, base.descriptors), units)
            places, curves = np.append(base.bar_places, places), [base.curves, *curves]
        whole, lengths = joined(*curves), units.ends - units.starts
        return Segments(
            method=base.method if base else self.cutter.method,
            starts=units.starts,
            ends=units.ends,
            bar_places=places,
            per_bar=base.per_bar if base else 1,
            descriptors=units.descriptors,
            curves=whole,
            curve_hop=hop,
            curve_rows=rows,
            bass=units.bass,
            # A mode may be transposing the base by its key, which so must hold still.
            key=base.key if base else find_key(units.descriptors.chroma, units.bass, lengths),
            methods=methods,
        )
