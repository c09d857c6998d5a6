"""The audio of a source, ready to analyse."""

from dataclasses import dataclass

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.metadata.model import NO_METADATA, Metadata
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Corpus:
    """Audio, and where it came from: the fields of `Snapshot` that need no analysis."""

    audio: Float32s
    sample_rate: int
    files: tuple[SourceFile, ...]
    layout: Layout = ()
    metadata: Metadata = NO_METADATA


def corpus_of(snapshot: Snapshot) -> Corpus:
    audio, rate = snapshot.audio, snapshot.sample_rate
    return Corpus(audio, rate, snapshot.files, snapshot.layout, snapshot.metadata)
