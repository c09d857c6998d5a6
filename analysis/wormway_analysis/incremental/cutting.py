"""Where a capture's attacks are, and where its units begin. Neither is ever taken back."""

import bisect
from collections.abc import Sequence

import numpy as np

from wormway_analysis.incremental.curves import Curves
from wormway_analysis.incremental.samples import RecentAudio
from wormway_analysis.rhythm.attacks import MIN_GAP_SECONDS, find_attacks
from wormway_analysis.rhythm.flux import flux_hop
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.units.cuts import LOUD_DB, MAX_PARTS
from wormway_analysis.units.note_changes import note_starts
from wormway_analysis.units.segmentation import LEAST_SECONDS, UNIFORM_SECONDS

WAIT_SECONDS = 0.1  # of what follows a place, before it is judged
CONTEXT_SECONDS = 0.5  # of what came before it
LONGEST_SECONDS = 4.0
LONGEST_PART_SECONDS = 30.0  # whatever `unit_seconds` asks: the open unit is described each time
CREST = 2.0  # a sound's peak over its RMS, roughly


class Cutter:
    def __init__(self, joint: int, sample_rate: int, settings: Settings) -> None:
        self.method = settings.segment if settings.segment in ("uniform", "pitch") else "onset"
        self.attacks = np.empty(0, np.int64)
        self.starts = [joint]  # the last is that of the open unit
        self._rate, self._divides = sample_rate, settings.segment in ("auto", "beat")
        seconds = min(settings.unit_seconds or UNIFORM_SECONDS, LONGEST_PART_SECONDS)
        self.least = round(LEAST_SECONDS * sample_rate)
        self._part = round(seconds * sample_rate)
        if self.method == "uniform":
            self._longest, self.least = self._part, min(self.least, self._part // 2)
        else:
            self._part = max(self._part, self.least)
            self._longest = max(round(LONGEST_SECONDS * sample_rate), self._part)
        self._takes: list[int] = []  # starts that are yet to be cut
        self._judged = self._struck = joint

    def begin_take(self, place: int) -> None:
        self._takes.append(place)

    def adopt(self, starts: Sequence[int]) -> None:
        """Begin from the cuts of another analysis."""
        self.starts = sorted({*self.starts, *starts})
        self._struck = self.starts[-1]

    def advance(self, recent: RecentAudio, curves: Curves, end: int, loudest: float) -> None:
        """Cut all that can be judged by now, leaving an open unit before `end`."""
        horizon = min(recent.end - round(WAIT_SECONDS * self._rate), end - self.least)
        if horizon <= self._judged:
            return
        self._find_attacks(recent, horizon, loudest)
        takes = [take for take in self._takes if take < horizon]
        for cut in sorted({*self._cuts(curves, horizon), *takes}):
            is_clear = not any(0 < take - cut < self.least for take in self._takes)
            if cut - self.starts[-1] >= (1 if cut in takes else self.least) and is_clear:
                self._fill(curves, cut, loudest)
                self.starts.append(cut)
                self._struck = cut
        self._fill(curves, min([horizon, *self._takes[len(takes) :]]), loudest)
        self._takes, self._judged = self._takes[len(takes) :], horizon

    def forget_before(self, place: int) -> None:
        self.attacks = self.attacks[self.attacks >= place]
        self.starts = self.starts[max(bisect.bisect_right(self.starts, place) - 1, 0) :]
        self.starts[0] = max(self.starts[0], place)

    def _find_attacks(self, recent: RecentAudio, horizon: int, loudest: float) -> None:
        context, gap = (round(s * self._rate) for s in (CONTEXT_SECONDS, MIN_GAP_SECONDS / 2))
        origin, audio = recent.since(self._judged - context, flux_hop(self._rate))
        found = origin + find_attacks(audio, self._rate, CREST * 10 ** (loudest / 20)).samples
        # One at the last horizon may have moved a little since, to either side.
        earliest = max(self._judged - gap, self.starts[0], *(self.attacks[-1:] + gap).tolist())
        self.attacks = np.union1d(self.attacks, found[(found >= earliest) & (found < horizon)])

    def _cuts(self, curves: Curves, horizon: int) -> list[int]:
        if self.method == "uniform":
            return []
        cuts = self.attacks[self.attacks >= self.starts[-1]]
        if self.method == "pitch":
            origin, rows = curves.since(self.starts[-1])
            cuts = origin + note_starts(rows.fundamental, curves.hop, cuts - origin, self._rate)
        return [cut for cut in cuts.tolist() if cut < horizon]

    def _fill(self, curves: Curves, end: int, loudest: float) -> None:
        """Cut up a long stretch before `end`: into parts where it is loud, as a file's would be."""
        is_long = self._divides and end - self._struck > MAX_PARTS * self._part
        if is_long:
            origin, rows = curves.since(self.starts[-1])
            half, floor = self._part // 2, max(loudest - LOUD_DB, SILENCE_DB)
            for cut in range(self.starts[-1] + self._part, end - max(half, self.least), self._part):
                if rows.loudness[(cut + half - origin) // curves.hop] > floor:
                    self._limit(cut)
                    self.starts.append(cut)
        self._limit(end)

    def _limit(self, end: int) -> None:
        self.starts += range(self.starts[-1] + self._longest, end - self.least + 1, self._longest)
