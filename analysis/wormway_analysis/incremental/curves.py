"""The curves of a capture. The latest rows are measured again once more of their sound is there."""

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.units.chroma import ROWS_PER_FRAME
from wormway_analysis.units.framing import curve_hop
from wormway_analysis.units.pitch_band import PitchBand
from wormway_analysis.units.segments import find_curves

TUNING = 0.0  # a capture is heard against A = 440 Hz, since its rows are never all at hand
REACH_ROWS = 14  # how far a row hears on each side: half the chroma's window, and one of its steps
STRIDE_ROWS = 2 * ROWS_PER_FRAME  # pitch and chroma are measured on rows that divide this


class Curves:
    def __init__(self, joint: int, sample_rate: int) -> None:
        self.hop, self._rate = curve_hop(sample_rate), sample_rate
        self._first = self._settled = joint // self.hop  # rows of the timeline
        self._held: list[Descriptors] = []  # none before the first sound, and then one

    @property
    def loudest(self) -> float:
        return max((float(held.loudness.max()) for held in self._held), default=SILENCE_DB)

    def listen(self, recent: RecentAudio) -> None:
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


def rows_of(descriptors: Descriptors, rows: slice | NDArray[np.bool_]) -> Descriptors:
    return Descriptors(**{name: values[rows] for name, values in vars(descriptors).items()})


def joined(*parts: Descriptors) -> Descriptors:
    columns = {name: [getattr(part, name) for part in parts] for name in vars(parts[0])}
    return Descriptors(**{name: np.concatenate(rows) for name, rows in columns.items()})
