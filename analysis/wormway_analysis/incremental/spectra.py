"""The spectra of a growing source. Each frame is measured once, when all of its window is there."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.spectrum import mel_frames
from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.snapshot.schema import Frames
from wormway_analysis.snapshot.settings import Settings, window_and_hop

ROOM = 1.25  # that the vectors have to grow into, since they are the largest thing to copy


class Spectra:
    """The base's frames, and then those of the capture that are still in the window."""

    def __init__(self, base: Frames | None, sample_rate: int, settings: Settings) -> None:
        self._rate, self._settings = sample_rate, settings
        self.window, self.hop = window_and_hop(settings, sample_rate)
        self.spectra = np.empty((0, settings.bands), np.float32)
        self.levels = np.empty(0, np.float32)
        if base is not None:
            self.window, self.hop = base.window, base.hop
            self.spectra, self.levels = base.spectra, base.levels
        self.first = len(self.levels)  # of the capture
        self._store = embed(self.spectra)
        self._gone = 0

    @property
    def vectors(self) -> Float32s:
        return self._store[: len(self.levels)]

    def reach(self, received: int) -> int:
        """How much of the timeline is covered by frames that will not change."""
        overhang = max(self.window - self.window // 2 - self.hop, 0)
        return (received - overhang) // self.hop * self.hop

    def advance(self, recent: RecentAudio, span: Span) -> Int32s:
        """Hold the frames of this span. Returns the new place of each old frame, or -1."""
        held, gone = len(self.levels), span.dropped // self.hop
        stay = min(self.first + gone - self._gone, held)
        places = np.arange(held, dtype=np.int32)
        places[self.first : stay], places[stay:] = -1, places[stay:] - (stay - self.first)
        start = max(held + self._gone, self.first + gone)
        spectra, levels = self._rows(recent, start, max(start, span.end // self.hop))
        self.spectra = np.vstack([self.spectra[: self.first], self.spectra[stay:], spectra])
        self.levels = np.hstack([self.levels[: self.first], self.levels[stay:], levels])
        self._gone, old = gone, len(self.levels) - len(levels)
        if stay > self.first:
            # Flat, since NumPy would move rows that overlap by way of a copy.
            self._store[self.first : old].ravel()[:] = self._store[stay:held].ravel()
        if not len(self.levels) <= len(self._store) <= 2 * len(self.levels):
            store = np.empty((round(ROOM * len(self.levels)), self._store.shape[1]), np.float32)
            store[:old], self._store = self._store[:old], store
        self.vectors[old:] = embed(spectra)
        return places

    def measure(self, audio: Float32s) -> tuple[Float32s, Float32s]:
        """The spectra and levels of any audio."""
        return mel_frames(
            audio,
            self._rate,
            window=self.window,
            hop=self.hop,
            bands=self.spectra.shape[1],
            min_freq=self._settings.min_freq,
            max_freq=self._settings.max_freq,
        )

    def _rows(self, recent: RecentAudio, start: int, stop: int) -> tuple[Float32s, Float32s]:
        if start == stop:
            return self.spectra[:0], self.levels[:0]
        origin, audio = recent.since(start * self.hop - self.window // 2, self.hop)
        spectra, levels = self.measure(audio)
        rows = slice(start - origin // self.hop, stop - origin // self.hop)
        return spectra[rows], levels[rows]
