"""The audio of a source, ready to analyse."""

from dataclasses import dataclass, replace

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import Layout, layout_named, wav_order
from wormway_analysis.metadata.model import NO_METADATA, Metadata
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Corpus:
    """Audio, and where it came from."""

    audio: Float32s
    sample_rate: int
    files: tuple[SourceFile, ...]
    layout: Layout = ()
    metadata: Metadata = NO_METADATA


def corpus_of(snapshot: Snapshot) -> Corpus:
    audio, rate = snapshot.audio, snapshot.sample_rate
    return Corpus(audio, rate, snapshot.files, snapshot.layout, snapshot.metadata)


def taken_as(corpus: Corpus, name: str | None) -> Corpus:
    """With the layout of that name, if it is one for so many channels."""
    if not (layout := layout_named(name or "", len(corpus.audio))):
        return corpus
    if order := wav_order(layout):
        return replace(corpus, audio=corpus.audio[order], layout=tuple(layout[n] for n in order))
    return replace(corpus, layout=layout)
