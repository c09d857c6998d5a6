"""The units and the oracle as a program sees them: in seconds, and free of the stored layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.snapshot.schema import Sections, SourceFile
from wormway_analysis.snapshot.unit_schema import Oracle, UnitAnalysis


@dataclass(frozen=True)
class Unit:
    """One unit. Its classes count from 0, and -1 stands for none."""

    index: int
    start: float  # seconds into the source
    duration: float  # seconds
    file: int  # an index of `Snapshot.files`
    bar_place: int  # 0 on a downbeat
    bass: int  # a pitch class, 0 for C
    cluster: int
    symbol: int
    section: int
    descriptors: Mapping[str, float | Float32s] = field(repr=False, compare=False)
    curves: Mapping[str, Float32s] = field(repr=False, compare=False)  # evenly over the unit


class Units(Sequence[Unit]):
    """`units[3]` is a unit, and `units["centroid"]` an array with a row for every unit."""

    def __init__(
        self,
        analysis: UnitAnalysis,
        files: tuple[SourceFile, ...],
        sections: Sections,
        sample_rate: int,
    ) -> None:
        segments = self._segments = analysis.segments
        indices = np.arange(len(segments.starts))
        self._fields: dict[str, NDArray[Any]] = {
            "index": indices,
            "start": segments.starts / sample_rate,
            "duration": (segments.ends - segments.starts) / sample_rate,
            "file": np.searchsorted([file.start for file in files], segments.starts, "right") - 1,
            "bar_place": segments.bar_places,
            "bass": segments.bass,
            "cluster": analysis.clusters,
            "symbol": analysis.oracle.symbols,
            "section": np.searchsorted(sections.starts, (segments.starts + segments.ends) / 2) - 1,
        }
        for column in self._fields.values():
            column.flags.writeable = False
        self._columns = self._fields | vars(segments.descriptors)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that index an array: those of a unit's fields, then of its descriptors."""
        return tuple(self._columns)

    def __repr__(self) -> str:
        return f"<Units: {len(self)}, by {self._segments.method}>"

    def __len__(self) -> int:
        return len(self._segments.starts)

    @overload
    def __getitem__(self, key: SupportsIndex) -> Unit: ...
    @overload
    def __getitem__(self, key: slice) -> list[Unit]: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    def __getitem__(self, key: SupportsIndex | slice | str) -> Unit | list[Unit] | NDArray[Any]:
        if isinstance(key, str):
            if key not in self._columns:
                raise KeyError(f"there is no column {key!r}; choose from {', '.join(self.columns)}")
            return self._columns[key]
        indices = range(len(self))
        if isinstance(key, slice):
            return [self._unit(index) for index in indices[key]]
        try:
            return self._unit(indices[key])
        except IndexError:
            raise IndexError(f"there is no unit {key} among {len(self)}") from None

    def _unit(self, index: int) -> Unit:
        rows = slice(*self._segments.curve_rows[index])
        return Unit(
            **{name: column.item(index) for name, column in self._fields.items()},
            descriptors={
                name: column.item(index) if column.ndim == 1 else column[index]
                for name, column in vars(self._segments.descriptors).items()
            },
            curves={name: curve[rows] for name, curve in vars(self._segments.curves).items()},
        )


@dataclass(frozen=True, eq=False, repr=False)
class FactorOracle:
    """The automaton of the units' symbols. State 0 is the start; state `i` follows unit `i - 1`."""

    viewpoints: Mapping[str, float]  # as tuned: meter, harmony, timbre, dynamics and least_size
    symbols: Int32s  # of each unit
    suffix_links: Int32s  # of each state; -1 for state 0
    repeat_lengths: Int32s  # symbols that each state shares with its suffix link
    forward_links: tuple[Int32s, ...]  # the states that each state leads to
    reverse_suffix_links: tuple[Int32s, ...]  # the states whose suffix link each state is

    def __repr__(self) -> str:
        return f"<FactorOracle: {len(self.suffix_links)} states, {self.symbols.max() + 1} symbols>"


def view_oracle(oracle: Oracle) -> FactorOracle:
    return FactorOracle(
        dict(vars(oracle.viewpoints)),
        oracle.symbols,
        oracle.suffix_links,
        oracle.repeat_lengths,
        _rows(oracle.forward_links, oracle.forward_bounds),
        _rows(oracle.reverse_suffix_links, oracle.reverse_suffix_bounds),
    )


def _rows(links: Int32s, bounds: Int64s) -> tuple[Int32s, ...]:
    return tuple(np.split(links, bounds[1:-1]))
