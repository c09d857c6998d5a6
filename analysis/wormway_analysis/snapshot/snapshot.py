"""A source and its analysis, frozen together."""

import copy
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.metadata.model import NO_METADATA, Metadata
from wormway_analysis.snapshot.file_names import FileNames, file_names
from wormway_analysis.snapshot.parts import FRAMES, UNITS, Parts
from wormway_analysis.snapshot.records import SchemaError, take_apart
from wormway_analysis.snapshot.schema import NO_LINK, Frames, Rhythm, SourceFile, section_letters
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import UnitAnalysis
from wormway_analysis.snapshot.unit_views import FactorOracle, Units, view_oracle
from wormway_analysis.snapshot.validation import (
    check_description,
    check_frames,
    check_rhythm,
    check_source,
    check_units,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_EARLY_SECONDS = 0.005


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Snapshot:
    """A source and all that is known about it. It is checked when made, and its arrays frozen."""

    audio: Float32s  # (channels, samples)
    sample_rate: int
    files: tuple[SourceFile, ...]
    settings: Settings
    rhythm: Rhythm
    layout: Layout = ()  # a name for each channel, if they are known
    metadata: Metadata = NO_METADATA
    _frames: Frames | None = None
    _units: UnitAnalysis | None = None

    def __post_init__(self) -> None:
        try:
            _, arrays = take_apart(self)
            check_source(self.audio, self.sample_rate, self.files)
            check_description(self.layout, self.metadata, len(self.audio))
            check_rhythm(self.rhythm, len(self.files), self.audio.shape[1])
            if self._frames:
                check_frames(self._frames, self.rhythm, self.audio.shape[1])
            if self._units:
                check_units(self._units, self.files, self.audio.shape[1])
        except SchemaError as error:
            raise WormwayError(f"The snapshot is not valid: {error}.") from error
        for array in arrays.values():
            array.flags.writeable = False

    def __repr__(self) -> str:
        source = repr(self.files[0].name) if len(self.files) == 1 else f"{len(self.files)} files"
        tempo = "no beat" if self.bpm is None else f"{self.bpm:.1f} bpm"
        return (
            f"<Snapshot of {source}: {self.duration:.2f} s, {self.channels} ch, "
            f"{self.sample_rate} Hz, {tempo}>"
        )

    @property
    def parts(self) -> Parts:
        """Which of "frames" and "units" are held already."""
        held = ((FRAMES, self._frames), (UNITS, self._units))
        return frozenset().union(*(part for part, analysis in held if analysis))

    @property
    def frames(self) -> Frames:
        """What the graph modes need."""
        return self._frames or cast(Frames, self._lacking(FRAMES)._frames)

    @property
    def unit_analysis(self) -> UnitAnalysis:
        """What the unit modes need."""
        return self._units or cast(UnitAnalysis, self._lacking(UNITS)._units)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(self.audio.shape[1] / self.sample_rate)

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.audio)

    @property
    def bpm(self) -> float | None:
        """The commonest tempo in beats per minute, or None for a source that has no beat."""
        beat = self.rhythm.beat
        return None if beat is None else float(60 * self.sample_rate / beat.period)

    @property
    def beats(self) -> Float64s:
        """The times of the beats in seconds. Empty for a source that has no beat."""
        return self._beat_times(only_downbeats=False)

    @property
    def downbeats(self) -> Float64s:
        """The time in seconds at which each bar starts. Empty for a source that has no beat."""
        return self._beat_times(only_downbeats=True)

    @property
    def sections(self) -> list[tuple[float, str]]:
        """The start in seconds and the letter of each section. Repeats share a letter."""
        starts, labels = self.rhythm.sections.starts / self.sample_rate, self.rhythm.sections.labels
        return list(zip(starts.tolist(), map(section_letters, labels.tolist()), strict=True))

    @property
    def onsets(self) -> Float64s:
        """The times in seconds at which a sound strikes."""
        return self.rhythm.attacks / self.sample_rate

    @property
    def graph(self) -> "csr_array":
        """The distance from each frame (a row) to its neighbours, (frames, frames).

        A link between identical frames is an entry that holds 0.
        """
        from scipy.sparse import csr_array

        links = self.frames.links
        linked = links.targets != NO_LINK
        row_starts = np.concatenate(([0], np.cumsum(linked.sum(axis=1))))
        if row_starts[-1] < 2**31:  # much of scipy.sparse.csgraph takes only 32-bit indices
            row_starts = row_starts.astype(np.int32)
        entries = (links.distances[linked], links.targets[linked], row_starts)
        graph = csr_array(entries, shape=(len(linked), len(linked)))
        graph.sort_indices()
        return graph

    @cached_property
    def units(self) -> Units:
        """The musical units in order, and by name their columns."""
        return Units(self.unit_analysis, self.files, self.rhythm.sections, self.sample_rate)

    @cached_property
    def oracle(self) -> FactorOracle:
        """The Factor Oracle of the units, under the tuned viewpoints."""
        return view_oracle(self.unit_analysis.oracle)

    def _beat_times(self, *, only_downbeats: bool) -> Float64s:
        """A loop's first beat may be found a sample or two before its start."""
        if (beat := self.rhythm.beat) is None:
            return np.empty(0)
        seconds = beat.times / self.sample_rate
        is_heard = (seconds > -_EARLY_SECONDS) & (seconds < self.duration - _EARLY_SECONDS)
        is_heard &= (beat.certainty > 0) & ((beat.places == 0) | (not only_downbeats))
        return seconds[is_heard].clip(0).round(9)  # so that given times come back as they were

    def _lacking(self, part: Parts) -> "Snapshot":
        """The Python API's snapshot makes the part. Within Wormway, it is asked for beforehand."""
        raise LookupError(f"the snapshot has no {min(part)}")


_names = weakref.WeakKeyDictionary[Snapshot, FileNames]()


def names_of(snapshot: Snapshot) -> FileNames:
    """They are kept apart from it, since a snapshot is sent to other processes."""
    if snapshot not in _names:
        _names[snapshot] = file_names(tuple(file.name for file in snapshot.files))
    return _names[snapshot]


def adopt_parts(snapshot: Snapshot, fuller: Snapshot) -> None:
    """Give a snapshot the parts that it lacks, from one of the same audio and settings."""
    for name in ("_frames", "_units"):
        if getattr(snapshot, name) is None:
            object.__setattr__(snapshot, name, getattr(fuller, name))


def holding_only(snapshot: Snapshot, parts: Parts) -> Snapshot:
    """The snapshot without any other part."""
    if snapshot.parts <= parts:
        return snapshot
    frames = snapshot._frames if "frames" in parts else None
    return replace(snapshot, _frames=frames, _units=snapshot._units if "units" in parts else None)


def renamed(snapshot: Snapshot, names: Sequence[str]) -> Snapshot:
    """With other names for its files. That breaks no invariant, so it is not checked again."""
    files = tuple(SourceFile(name, x.start) for name, x in zip(names, snapshot.files, strict=True))
    object.__setattr__(snapshot := copy.copy(snapshot), "files", files)
    return snapshot
