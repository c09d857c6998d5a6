"""Planning a finish: ways to the ending from every part of a source, whatever time is allowed."""

import math

import numpy as np

from wormway.features.finish.mode import Deadline, FinishState
from wormway.modes.common.bans import Bans
from wormway.modes.common.curation import BAN_REACH_SECONDS, Curation
from wormway.route_planning.crossings import SEAM, Crossings, Seams, spread
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Int64s
from wormway_analysis.base.errors import WormwayError

_UNHURRIED_SECONDS = 30.0  # the time that it takes, at most, if none is given

_ENDING_SECONDS, _ENDING_SHARE = 1.5, 0.25  # of the last sound, that is always heard
_CUT_SECONDS = 0.3  # that it takes to get away, with no wait for a good seam
_MARGIN_SECONDS = 0.1  # for the swap, and for the host to hear that it is over
_LEAVES, _LEAVES_APART_SECONDS, _LANDINGS = 2048, 0.2, 12
_EARLY_COST = 0.5


class Ending:
    def __init__(self, recording: PreparedSource, curation: Curation) -> None:
        length = recording.source.audio.shape[1]
        self._crossings = crossings = Crossings(recording, curation, length / 8)
        opening, end = crossings.audible
        heard = min(_ENDING_SECONDS * crossings.rate, _ENDING_SHARE * (end - opening))
        self._clear_from = float(crossings.wall_ends.max(initial=0))
        self._last_landing = max(end - heard, self._clear_from + crossings.clearance)
        if self._clear_from and self._last_landing + crossings.spacing >= length:
            raise WormwayError("the ending is in an avoided stretch; avoid less, or set play to 0")

    def least_seconds(self, speed: float) -> float:
        """In which it can be reached from anywhere."""
        rate, length = self._crossings.rate, self._crossings.length
        cut = (length - self._last_landing) / rate + _CUT_SECONDS
        return math.ceil(10 * (min(cut, length / rate) / speed + _MARGIN_SECONDS)) / 10

    def ways(self) -> Seams:
        """In order of where they leave: from each place, the best into each zone."""
        crossings, cycle = self._crossings, self._crossings.source.cycle
        most = min(int(crossings.length / crossings.rate / _LEAVES_APART_SECONDS) + 2, _LEAVES)
        leaves = spread(crossings.between(0, crossings.length), most)
        found = [np.empty(0, SEAM)]
        for zone in self._zones():
            lands = np.tile(spread(zone, _LANDINGS), (len(leaves), 1))
            if len(zone) > max(_LANDINGS, cycle):  # not all can be tried: these keep the bar
                lands -= (lands - leaves[:, None]) % cycle
            costs = crossings.costs(leaves[:, None], np.where(lands >= zone[0], lands, -1))
            best = np.arange(len(leaves)), costs.argmin(axis=1)
            found.append(crossings.auditioned(leaves, lands[best], costs[best]))
        ways = np.concatenate(found)
        return ways[np.argsort(ways["leave"], kind="stable")]

    def _zones(self) -> list[Int64s]:
        """The stations from which it can play on to the end; each zone is twice as far from it."""
        crossings = self._crossings
        stations = crossings.between(self._clear_from, self._last_landing + crossings.clearance)
        seconds = (self._last_landing - crossings.stations[stations]) / crossings.rate
        zones = np.log2(seconds.clip(1)).astype(int)
        return [stations[zones == zone] for zone in np.unique(zones)]

    def finish(self, ways: Seams, deadline: Deadline) -> FinishState:
        crossings, banned = self._crossings, self._crossings.banned.T.copy()
        leaves, lands, fades, costs = (ways[name].copy() for name in SEAM.names or ())
        return FinishState(
            leaves,
            lands,
            fades,
            costs,
            crossings.wall_ends,
            crossings.wall_starts,
            Bans(banned[0], banned[1], BAN_REACH_SECONDS * crossings.rate),
            self._last_landing,
            deadline,
        )


def new_deadline(seconds: float | None, sample_rate: float, serial: int) -> Deadline:
    allowed = (_UNHURRIED_SECONDS if seconds is None else seconds) - _MARGIN_SECONDS
    return Deadline(allowed * sample_rate, _EARLY_COST * (seconds is not None), float(serial))
