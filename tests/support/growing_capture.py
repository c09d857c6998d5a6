"""Feeding a growth as the engine does."""

import numpy as np

from tests.support.frame_signals import RATE
from wormway_analysis.incremental.grown import snapshot_with
from wormway_analysis.incremental.growth import Growth
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.pipeline.stages import analyze
from wormway_analysis.snapshot.parts import BOTH
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings


def as_a_file(audio, **settings):
    return analyze(Corpus(audio.copy(), RATE, (SourceFile("file", 0),)), Settings(**settings), BOTH)


class Capture:
    """Each result is made into a snapshot, and so validated."""

    def __init__(self, base=None, **settings):
        self.settings = base.settings if base else Settings(**settings)
        self.growth = Growth(base, RATE, self.settings)
        self.before = [base.audio] if base else []
        self.joint = base.audio.shape[1] if base else 0
        self.pieces, self.grown = [], None

    def add(self, audio, *, is_new_take=False, keep=None):
        self.pieces.append(audio)
        grown = self.grown = self.growth.extend(audio, is_new_take=is_new_take, keep=keep)
        if grown is None:
            return None
        kept = np.hstack(self.pieces)[:, grown.dropped : grown.dropped + grown.kept]
        assert kept.shape[1] == grown.kept
        return snapshot_with(grown, np.hstack([*self.before, kept]), RATE, self.settings)

    def play(self, audio, *, seconds=0.3, keep=None):
        """The snapshot after each piece."""
        step = round(seconds * RATE)
        return [self.add(audio[:, i : i + step], keep=keep) for i in range(0, audio.shape[1], step)]
