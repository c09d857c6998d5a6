"""Analysing each file of a corpus by itself, and joining the results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.pipeline.corpus import Corpus, has_sound
from wormway_analysis.pipeline.units import with_structure
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.one_shots import sound_in
from wormway_analysis.rhythm.stage import FileRhythm, beat_of, file_rhythm, joined_rhythm
from wormway_analysis.snapshot.given_beats import file_keys
from wormway_analysis.snapshot.schema import Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_schema import UnitAnalysis
from wormway_analysis.units.one_shots import describe_one_shot
from wormway_analysis.units.segments import analyze_segments
from wormway_analysis.units.tables import UnitTables, joined_segments, tables_of


@dataclass(frozen=True, eq=False)
class FileAnalysis:
    sample_rate: int
    rhythm: FileRhythm
    units: UnitTables | None  # None if it is silent


def settings_of_each(settings: Settings, names: Sequence[str]) -> list[Settings]:
    plain = settings.for_one_file(None)
    own = {each.file: settings.for_one_file(each) for each in settings.beats}
    return [own.get(key, plain) for key in file_keys(names)] if own else [plain] * len(names)


def analyze_file(audio: Float32s, rate: int, settings: Settings) -> FileAnalysis:
    """`settings` are `for_one_file`."""
    if not has_sound(audio):
        return FileAnalysis(rate, FileRhythm(np.empty(0, np.int64)), None)
    own = file_rhythm(audio, rate, settings, next(iter(settings.beats), None), is_alone=False)
    if own.heard is None and settings.segment in ("auto", "beat", "file"):
        span = (0, audio.shape[1]) if settings.segment == "file" else sound_in(audio, rate)
        return FileAnalysis(rate, own, describe_one_shot(audio, rate, *span))
    edges = [0, audio.shape[1]]
    beat = beat_of(own.beats, [own.heard], edges, rate, settings) if own.beats else None
    rhythm = Rhythm(own.attacks if own.heard else find_attacks(audio, rate).samples, beat)
    segments = analyze_segments(audio, rate, [SourceFile("", 0)], rhythm, settings)
    return FileAnalysis(rate, own, tables_of(segments))


def analyze_each(corpus: Corpus, settings: Settings, progress: Progress = unreported) -> Snapshot:
    """The rhythm and the units of a corpus whose files are not at hand."""
    each, parts = settings_of_each(settings, [file.name for file in corpus.files]), []
    for own, start, end in zip(each, corpus.edges, corpus.edges[1:], strict=False):
        progress("files", 0.9 * start / corpus.audio.shape[1])
        parts.append(analyze_file(corpus.audio[:, start:end].copy(), corpus.sample_rate, own))
    rest = portion(progress, 0.9, 1)
    rhythm, units = joined_analysis(parts, corpus.edges, corpus.sample_rate, settings, rest)
    return Snapshot(**vars(corpus), settings=settings, rhythm=rhythm, _units=units)


def joined_analysis(
    parts: Sequence[FileAnalysis],
    edges: Sequence[int],
    rate: int,
    settings: Settings,
    progress: Progress,
) -> tuple[Rhythm, UnitAnalysis]:
    rhythms = [
        x.rhythm if x.sample_rate == rate else x.rhythm.resampled(rate / x.sample_rate, end - start)
        for x, start, end in zip(parts, edges, edges[1:], strict=False)
    ]
    rhythm = joined_rhythm(rhythms, edges, rate, settings, edges)
    tables, rates = [part.units for part in parts], [part.sample_rate for part in parts]
    segments = joined_segments(tables, rates, edges, rate, rhythm.beat)
    return rhythm, with_structure(segments, settings, progress)
