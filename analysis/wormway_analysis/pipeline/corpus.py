"""The audio of a source, ready to analyse."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.metadata.model import NO_METADATA, Metadata
from wormway_analysis.snapshot.schema import SILENCE_DB, SourceFile
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Corpus:
    """Audio, and where it came from: the fields of `Snapshot` that need no analysis."""

    audio: Float32s
    sample_rate: int
    files: tuple[SourceFile, ...]
    layout: Layout = ()
    metadata: Metadata = NO_METADATA

    @property
    def edges(self) -> list[int]:
        """Each file's start, and the end of the last."""
        return [*(file.start for file in self.files), self.audio.shape[1]]


def has_sound(audio: Float32s) -> bool:
    """A constant offset is silent too."""
    parts = audio[:, : 1 << 16], audio  # the opening nearly always settles it
    return any(np.ptp(part, axis=1).max() > 10 ** (SILENCE_DB / 20) for part in parts)


def corpus_of(snapshot: Snapshot) -> Corpus:
    audio, rate = snapshot.audio, snapshot.sample_rate
    return Corpus(audio, rate, snapshot.files, snapshot.layout, snapshot.metadata)
