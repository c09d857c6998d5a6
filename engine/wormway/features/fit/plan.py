"""A fit, once it is planned. All is in samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wormway.features.fit.mode import Itinerary
from wormway.route_planning.crossings import SEAM, Seams
from wormway_analysis.base.arrays import Float32s


@dataclass(frozen=True, kw_only=True)
class Fit:
    itinerary: Itinerary
    samples: int
    start: int  # in the source
    end: int  # likewise; silence may take it past the source's own
    intro: int  # that have no seam
    outro: int
    stretch: int = 0  # added, or dropped if negative
    lead: int = 0  # of silence, before `start`
    rise: int = 0  # of the fade that follows it
    fade: int = 0
    silence: int = 0  # added after the last sound
    breaks_bar: bool = False

    @property
    def jumps(self) -> int:
        return int(self.itinerary.are_jumps.sum())

    def jumps_made(self) -> Seams:
        way, jumps = self.itinerary, np.zeros(self.jumps, SEAM)
        jumps["leave"], jumps["land"] = (x[way.are_jumps == 1] for x in (way.leaves, way.lands))
        return jumps

    def passages(self) -> list[list[tuple[int, int]]]:
        """Between jumps, the runs of the source, which the stretch's seams divide."""
        way = self.itinerary
        starts, ends = np.append(self.start, way.lands), np.append(way.leaves, self.end)
        runs = np.rint(np.column_stack([starts, ends])).astype(np.int64)
        parts = np.split(runs, np.flatnonzero(way.are_jumps) + 1)
        return [[(start, end) for start, end in part.tolist()] for part in parts]

    def faded(self, pieces: Iterable[Float32s]) -> Iterator[Float32s]:
        """What the engine has played of the itinerary, as (samples, channels), with its ends."""
        done = 0
        for piece in pieces:
            times, done = np.arange(done, done + len(piece)) + 1, done + len(piece)
            if times[0] <= self.lead + self.rise:
                piece *= _curve((times - self.lead) / max(self.rise, 1))
            if done > self.samples - self.fade:
                piece *= _curve((self.samples - times) / self.fade)
            yield piece


def _curve(shares: np.ndarray) -> Float32s:
    return np.asarray(np.sin(np.pi / 2 * shares.clip(0, 1))[:, None] ** 2, np.float32)
