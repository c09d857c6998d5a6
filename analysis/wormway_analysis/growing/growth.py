"""The analysis of a capture, brought up to date as its sound arrives."""

import numpy as np

from wormway_analysis.analysis import analyze
from wormway_analysis.arrays import Float32s
from wormway_analysis.corpus import Corpus
from wormway_analysis.growing.grown import INPUT_NAME, Grown, snapshot_with
from wormway_analysis.limits import MIN_SECONDS
from wormway_analysis.snapshot.parts import BOTH
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

__all__ = ["Grown", "Growth", "snapshot_with", "warm_up"]


class Growth:
    """A capture, alone or after a base."""

    def __init__(self, base: Snapshot | None, sample_rate: int, settings: Settings) -> None:
        self._base, self._rate, self._settings = base, sample_rate, settings.for_other_sources()
        self._held: Float32s | None = None
        self._dropped = 0

    def extend(self, audio: Float32s, *, is_new_take: bool, keep: int | None) -> Grown | None:
        """Take the next (channels, samples). None while the capture holds nothing playable."""
        held = audio if self._held is None else np.hstack([self._held, audio])
        excess = 0 if keep is None else max(0, held.shape[1] - keep)
        self._held = held = held[:, excess:].copy()
        self._dropped += excess
        kept = held.shape[1]
        if kept < MIN_SECONDS * self._rate or np.ptp(held, axis=1).max() < 1e-4:
            return None
        files: tuple[SourceFile, ...] = (SourceFile(INPUT_NAME, 0),)
        if self._base is not None:
            files = (*self._base.files, SourceFile(INPUT_NAME, self._base.audio.shape[1]))
            held = np.hstack([self._base.audio, held])
        whole = analyze(Corpus(held, self._rate, files), self._settings, BOTH)
        return Grown(files, whole.rhythm, whole.frames, whole.unit_analysis, self._dropped, kept)


def warm_up() -> None:
    """Load or compile all that `extend` needs, so that its first real call is quick."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (1, 48_000)).astype(np.float32)
    Growth(None, 48_000, Settings()).extend(noise, is_new_take=True, keep=None)
