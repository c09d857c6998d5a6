"""A capture's descriptor curves, its attacks, and where its units begin."""

import bisect
from collections.abc import Sequence

import numpy as np

from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.rhythm.attacks import MIN_GAP_SECONDS, find_attacks
from wormway_analysis.rhythm.flux import flux_hop
from wormway_analysis.snapshot.records import joined, rows_of
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.units.framing import PitchBand, curve_hop
from wormway_analysis.units.harmony import ROWS_PER_FRAME
from wormway_analysis.units.pitch import note_starts
from wormway_analysis.units.segmentation import LEAST_SECONDS, LOUD_DB, MAX_PARTS, UNIFORM_SECONDS
from wormway_analysis.units.segments import find_curves

TUNING = 0.0  # a capture is heard against A = 440 Hz, since its rows are never all at hand
REACH_ROWS = 14  # how far a row hears on each side: half the chroma's window, and one of its steps
STRIDE_ROWS = 2 * ROWS_PER_FRAME  # pitch and chroma are measured on rows that divide this

WAIT_SECONDS = 0.1  # of what follows a place, before it is judged
CONTEXT_SECONDS = 0.5  # of what came before it
LONGEST_SECONDS = 4.0
LONGEST_PART_SECONDS = 30.0  # whatever `unit_seconds` asks: the open unit is described each time
CREST = 2.0  # a sound's peak over its RMS, roughly


class Curves:
    """The latest rows are measured again once more of their sound has arrived."""

    def __init__(self, joint: int, sample_rate: int) -> None:
        self.hop, self._rate = curve_hop(sample_rate), sample_rate
        self._first = self._settled = joint // self.hop  # rows of the timeline
        self._held: list[Descriptors] = []  # none before the first sound, and then one

    @property
    def loudest(self) -> float:
        return max((float(held.loudness.max()) for held in self._held), default=SILENCE_DB)

    def measure(self, recent: RecentAudio) -> None:
        origin, audio = recent.since(
            (self._settled - REACH_ROWS) * self.hop, STRIDE_ROWS * self.hop
        )
        new = find_curves(audio, self._rate, PitchBand(audio, self._rate), TUNING)
        old = [rows_of(held, slice(self._settled - self._first)) for held in self._held]
        self._held = [joined(*old, rows_of(new, slice(self._settled - origin // self.hop, None)))]
        self._settled = max(self._settled, recent.end // self.hop - REACH_ROWS)

    def since(self, place: int) -> tuple[int, Descriptors]:
        """The place of the last row up to `place`, and the rows from there."""
        row = place // self.hop
        return row * self.hop, rows_of(self._held[0], slice(row - self._first, None))

    def forget_before(self, place: int) -> None:
        row = min(place // self.hop, self._settled)
        self._held, self._first = [self.since(row * self.hop)[1]], row

    def after_base(self, span: Span) -> Descriptors:
        """The rows of a snapshot. Their hop need not divide what was dropped: these are nearest."""
        first, stop = -(-span.joint // self.hop), -(-span.samples // self.hop)
        spare = len(self._held[0].loudness) - (stop - first)
        start = min(first + round(span.dropped / self.hop) - self._first, spare)
        return rows_of(self._held[0], slice(start, start + stop - first))


class Cutter:
    """Finds attacks and the starts of units. Neither is ever taken back."""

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
        self._judged = self._last_cut = joint

    def begin_take(self, place: int) -> None:
        self._takes.append(place)

    def adopt(self, starts: Sequence[int]) -> None:
        """Begin from the cuts of another analysis."""
        self.starts = sorted({*self.starts, *starts})
        self._last_cut = self.starts[-1]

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
                self._last_cut = cut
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
        is_long = self._divides and end - self._last_cut > MAX_PARTS * self._part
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
