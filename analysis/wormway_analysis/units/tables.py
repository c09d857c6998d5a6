"""One file's units in three arrays, which are quick to store and to join by the thousand."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.base.parallel import chunks
from wormway_analysis.snapshot.schema import Beat
from wormway_analysis.snapshot.unit_axes import WIDTHS
from wormway_analysis.snapshot.unit_schema import METHODS, Descriptors, Segments
from wormway_analysis.units.framing import curve_hop
from wormway_analysis.units.harmony import find_key

_NAMES = [field.name for field in fields(Descriptors)]
_EDGES = np.cumsum([0, *(WIDTHS.get(name, 1) for name in _NAMES)]).tolist()
_COLUMNS = {
    name: slice(first, end) if name in WIDTHS else first
    for name, first, end in zip(_NAMES, _EDGES, _EDGES[1:], strict=False)
}


@dataclass(frozen=True, eq=False)
class UnitTables:
    method: str
    cuts: Int64s  # for each unit: its start, end, place in the bar, bass, and two `curve_rows`
    descriptors: Float32s
    curves: Float32s


def tables_of(segments: Segments) -> UnitTables:
    cuts = segments.starts, segments.ends, segments.bar_places, segments.bass, segments.curve_rows
    return UnitTables(
        segments.method,
        np.column_stack(cuts),
        table_of(segments.descriptors),
        table_of(segments.curves),
    )


def joined_segments(
    files: Sequence[UnitTables | None],
    rates: Sequence[int],
    edges: Sequence[int],
    sample_rate: int,
    beat: Beat | None,
) -> Segments:
    """Of files at their own `rates`, laid between `edges`. A silent file has no tables."""
    tables = [each for each in files if each]
    numbers = np.repeat(np.flatnonzero(list(map(bool, files))), [len(x.cuts) for x in tables])
    cuts = np.concatenate([each.cuts for each in tables])
    firsts, stops = np.array(edges)[numbers], np.array(edges)[numbers + 1]
    ratios = sample_rate / np.array(rates)
    starts, ends = firsts + np.rint(cuts[:, :2].T * ratios[numbers]).astype(np.int64)
    starts = np.minimum(starts, stops - 1)
    ends = np.clip(ends, starts + 1, stops)
    rows = np.array([len(each.curves) if each else 0 for each in files])
    descriptors = _descriptors([each.descriptors for each in tables])
    curves = _descriptors([each.curves for each in tables])
    descriptors.zero_crossings[:] /= ratios[numbers]
    curves.zero_crossings[:] /= np.repeat(ratios, rows)
    methods = np.array([METHODS.index(x.method) if x else 0 for x in files], np.int32)[numbers]
    method = _main_method(methods, ends - starts, has_beat=beat is not None)
    places, bass = cuts[:, 2:4].T.astype(np.int32, order="C")
    has_bars = beat is not None and method == "beat"
    return Segments(
        method=method,
        starts=starts,
        ends=ends,
        bar_places=places * has_bars,
        per_bar=max(int(beat.metres.max()), int(places.max()) + 1) if beat and has_bars else 1,
        descriptors=descriptors,
        curves=curves,
        curve_hop=curve_hop(sample_rate),
        curve_rows=cuts[:, 4:] + (np.cumsum(rows) - rows)[numbers, None],
        bass=bass,
        key=find_key(descriptors.chroma, bass, ends - starts),
        methods=methods,
    )


def _main_method(methods: Int32s, lengths: Int64s, *, has_beat: bool) -> str:
    """Beats, if the source as a whole has them; or else what cuts the most of it."""
    totals = dict(zip(METHODS, np.bincount(methods, lengths, len(METHODS)), strict=True))
    if totals.pop("beat") and (has_beat or not any(totals.values())):
        return "beat"
    return max(totals, key=totals.__getitem__)


def table_of(descriptors: Descriptors) -> Float32s:
    return np.column_stack([*vars(descriptors).values()])


def columns_of(table: Float32s) -> dict[str, Float32s]:
    """A view of each descriptor."""
    return {name: table[:, columns] for name, columns in _COLUMNS.items()}


def _descriptors(tables: Sequence[Float32s]) -> Descriptors:
    """A few tables at a time, which stay in the processor's cache."""
    rows, done = sum(map(len, tables)), 0
    whole = {x: np.empty((rows, WIDTHS[x]) if x in WIDTHS else rows, np.float32) for x in _NAMES}
    for chunk in chunks(len(tables), 32):
        table = np.concatenate(tables[chunk])
        for name, values in columns_of(table).items():
            whole[name][done : done + len(table)] = values
        done += len(table)
    return Descriptors(**whole)
