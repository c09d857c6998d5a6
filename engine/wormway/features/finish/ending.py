"""Planning a finish: ways to the ending from every part of a source, whatever time is allowed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wormway.dsp.source import Source
from wormway.features.finish import in_bars, one_jump
from wormway.features.finish.course import Course, Deadline, resume
from wormway.features.finish.in_bars import BarFinish, Close, Routes
from wormway.features.finish.one_jump import JumpFinish
from wormway.features.finish.routes import plan_routes
from wormway.modes.common.bans import Bans
from wormway.modes.common.contract import Mode, Player
from wormway.modes.common.curation import BAN_REACH_SECONDS, Curation
from wormway.native.structs import Struct
from wormway.route_planning.crossings import SEAM, Crossings, Seams, outline_of, spread
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Int64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES

_UNHURRIED_SECONDS = 30.0  # the time that it takes, at most, if none is given

_ENDING_SECONDS, _ENDING_SHARE = 1.5, 0.25  # of the last sound, that is always heard
_CUT_SECONDS = 0.3  # that it takes to get away, with no wait for a good seam
_MARGIN_SECONDS = 0.1  # for the swap, and for the host to hear that it is over
_LEAVES, _LEAVES_APART_SECONDS, _LANDINGS = 2048, 0.2, 12


class Ending:
    def __init__(self, recording: PreparedSource, curation: Curation) -> None:
        length = recording.source.audio.shape[1]
        outline = outline_of(recording)
        self._crossings = crossings = Crossings(recording, outline, curation, length / 8)
        opening, end = crossings.audible
        heard = min(_ENDING_SECONDS * crossings.rate, _ENDING_SHARE * (end - opening))
        self._clear_from = float(crossings.wall_ends.max(initial=0))
        self._last_landing = max(end - heard, self._clear_from + crossings.clearance)
        self._end = float(outline.end if outline and outline.end > self._last_landing else length)
        if self._clear_from and self._last_landing + crossings.spacing >= length:
            raise WormwayError("the ending is in an avoided stretch; avoid less, or set play to 0")

    def least_seconds(self, speed: float) -> float:
        """In which it can be reached from anywhere."""
        rate, length = self._crossings.rate, self._crossings.length
        heard = (self._end - self._last_landing) / rate
        cut = _CUT_SECONDS + (min(heard, _ENDING_SECONDS) if self._crossings.has_beat else heard)
        return math.ceil(10 * (min(cut, length / rate) / speed + _MARGIN_SECONDS)) / 10

    def plan(self) -> Routes | Seams:
        """The slow part, which holds for any deadline."""
        if outline := self._crossings.outline:
            return plan_routes(self._crossings, outline, self._end, self._last_landing)
        return self._ways()

    def mode(self, plan: Routes | Seams, deadline: Deadline, voices: int) -> Mode:
        """With as many voices as the mode before, it can take them all over."""
        crossings, banned = self._crossings, self._crossings.banned.T.copy()
        bans = Bans(banned[0], banned[1], BAN_REACH_SECONDS * crossings.rate)
        walls = crossings.wall_ends, crossings.wall_starts
        course = Course(*walls, bans, self._last_landing, deadline)
        state: Struct
        if not isinstance(plan, Routes):
            leaves, lands, fades, costs = (plan[name].copy() for name in SEAM.names or ())
            state = JumpFinish(course, leaves, lands, fades, costs)
        elif each := crossings.outline:
            marks = each.chord, each.strike, each.earliest_end, each.rung, each.faded, self._end
            state = BarFinish(
                course, plan, Close(*marks, min(each.beat, crossings.spacing), each.bar)
            )
        return Mode(
            name="finish",
            help="",
            parameters=(),
            prepare=lambda _: state,
            step=step_for(crossings.source),
            resume=resume,
            needs=FRAMES,
            voices=voices,
        )

    def _ways(self) -> Seams:
        """In order of where they leave: from each place, the best into each zone."""
        crossings = self._crossings
        most = min(int(crossings.length / crossings.rate / _LEAVES_APART_SECONDS) + 2, _LEAVES)
        leaves = spread(crossings.between(0, crossings.length), most)
        found = [np.empty(0, SEAM)]
        for zone in self._zones():
            lands = np.tile(spread(zone, _LANDINGS), (len(leaves), 1))
            costs = crossings.costs(leaves[:, None], lands)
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


def step_for(source: Source) -> Callable[[Any, Player], float]:
    return in_bars.step if len(source.beats) else one_jump.step


def new_deadline(seconds: float | None, sample_rate: float, serial: int) -> Deadline:
    allowed = (_UNHURRIED_SECONDS if seconds is None else seconds) - _MARGIN_SECONDS
    return Deadline(allowed * sample_rate, seconds is not None, float(serial))
