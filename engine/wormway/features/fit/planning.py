"""Planning a fit: the jumps and the stretch that give a source an exact length."""

import math
from dataclasses import dataclass

import numpy as np

from wormway.features.fit.mode import Itinerary
from wormway.features.fit.stretching import stretched
from wormway.modes.common.curation import Curation
from wormway.route_planning.crossings import SEAM, Crossings, Seams
from wormway.route_planning.search import MOST_STRETCH, Body, cheapest_walk, most_stretch
from wormway.sources.patches import check_avoided
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.errors import WormwayError

_EDGE_SECONDS, _EDGE_SHARE = 4.0, 0.15  # of sound that an intro or outro has, unless it is given
_RECOVERY_SECONDS = 0.15  # before the outro, in which the limiter lets go of a seam that was loud
_FADES_IN_A_BODY = 16  # at least
_PROBES = 12  # lengths that are tried, to name one that can be reached


@dataclass(frozen=True)
class Fit:
    itinerary: Itinerary
    jumps: int
    stretch: int  # samples added, or dropped if negative
    intro: int  # samples that are the source's own
    outro: int

    def passages(self, length: int) -> list[list[tuple[int, int]]]:
        """Between jumps, the runs of a source of that length, which the stretch's seams divide."""
        way = self.itinerary
        starts, ends = np.append(0, way.lands), np.append(way.leaves, length)
        runs = np.rint(np.column_stack([starts, ends])).astype(np.int64)
        parts = np.split(runs, np.flatnonzero(way.are_jumps) + 1)
        return [[(start, end) for start, end in part.tolist()] for part in parts]


def plan_fit(
    recording: PreparedSource,
    samples: int,
    intro: int | None,
    outro: int | None,
    curation: Curation,
) -> Fit:
    """An intro or outro that is not given is a few seconds, or less if there is no other way."""
    check_avoided(curation.avoided, recording.source)
    cutter = _Cutter(recording, intro, outro, curation)
    if fit := cutter.fit(samples):
        return fit
    raise WormwayError(cutter.why_not(samples))


class _Cutter:
    def __init__(
        self, recording: PreparedSource, intro: int | None, outro: int | None, curation: Curation
    ) -> None:
        self._recording, self._curation = recording, curation
        self._intro, self._outro = intro, outro
        self._length, self._rate = recording.source.audio.shape[1], recording.source.sample_rate

    def fit(self, samples: int) -> Fit | None:
        crossings, length = self._crossings(samples), self._length
        if samples == length and not len(crossings.wall_ends):
            return _fit(np.empty(0, SEAM), crossings, Body(0, length, 0), length, length)
        self._check_edges(crossings)
        extra = min(_EDGE_SECONDS * self._rate, _EDGE_SHARE * self._room(samples))
        for intro, outro in dict.fromkeys(self._edges(crossings, each) for each in (extra, 0)):
            body = self._body(samples, intro, outro)
            if samples > intro + outro and (jumps := cheapest_walk(crossings, body)) is not None:
                return _fit(jumps, crossings, body, intro, outro)
        return None

    def why_not(self, samples: int) -> str:
        crossings, length, rate = self._crossings(self._length), self._length, self._rate
        intro, outro = self._edges(crossings, 0)
        asked = (
            f"{samples / rate:g} s is out of reach with an intro of {intro / rate:.2f} s "
            f"and an outro of {outro / rate:.2f} s"
        )
        body = self._body(length, intro, outro)
        places = crossings.stations[crossings.between(body.first, body.last)]
        if len(places) > 1:
            # So much must be left between the two, for half a beat to be stretched away in it.
            room = crossings.spacing / 2 / MOST_STRETCH + 2 * crossings.clearance
            least = max(length - np.ptp(places), length - body.last + body.first + room, samples)
            for probe in range(_PROBES):
                step = probe * max(crossings.spacing, crossings.clearance) / 2
                if self.fit(
                    round((seconds := math.ceil((least + step) / rate * 100) / 100) * rate)
                ):
                    return f"{asked}: the range is {seconds:g} s and up. Shorten those for less."
        if len(crossings.wall_ends) or len(crossings.banned):
            return f"{asked}: no way leads round what is ruled out. Avoid less, or shorten those."
        slack = most_stretch(crossings, body) * (1 - MOST_STRETCH)
        low, high = math.ceil((length - slack) / rate * 1e3), int((length + slack) / rate * 1e3)
        reach = (
            f"{low / 1e3:.3f} to {high / 1e3:.3f}" if low < high else f"only {length / rate:.7g}"
        )
        return f"{asked}: with no room to jump, the range is {reach} s. Shorten those."

    def _room(self, samples: int) -> int:
        return max(min(self._length, samples) - (self._intro or 0) - (self._outro or 0), 0)

    def _crossings(self, samples: int) -> Crossings:
        return Crossings(self._recording, self._curation, self._room(samples) / _FADES_IN_A_BODY)

    def _body(self, samples: int, intro: int, outro: int) -> Body:
        recovery = min(_RECOVERY_SECONDS * self._rate, self._room(samples) / _FADES_IN_A_BODY)
        return Body(intro, self._length - outro - recovery, samples - self._length)

    def _check_edges(self, crossings: Crossings) -> None:
        intro, outro, length = self._intro or 0, self._outro or 0, self._length
        if intro + outro > length:
            raise WormwayError(
                f"the intro and outro take {(intro + outro) / self._rate:g} s, and the source has "
                f"only {length / self._rate:.2f} s; shorten them"
            )
        if crossings.wall_starts[0] < max(intro, 1):
            raise WormwayError("an avoided stretch is in the intro, which a fit keeps; avoid less")
        if crossings.wall_ends.max(initial=0) > length - max(outro, 1):
            raise WormwayError("an avoided stretch is in the outro, which a fit keeps; avoid less")

    def _edges(self, crossings: Crossings, extra: float) -> tuple[int, int]:
        """The intro and outro. Left to us, each has `extra` sound, but none that is avoided."""
        (opening, ending), length = crossings.audible, self._length
        intro = min(opening + extra, crossings.wall_starts[0] / 2)
        outro = min(
            length - ending + extra, (length - crossings.wall_ends.max(initial=-length)) / 2
        )
        return (
            int(intro) if self._intro is None else self._intro,
            int(outro) if self._outro is None else self._outro,
        )


def _fit(jumps: Seams, crossings: Crossings, body: Body, intro: int, outro: int) -> Fit:
    stretch = body.owed - round(float(np.sum(jumps["leave"] - jumps["land"])))
    starts, ends = np.append(body.first, jumps["land"]), np.append(jumps["leave"], body.last)
    runs, pieces = stretched(crossings, np.column_stack([starts, ends]), stretch)
    seams = np.insert(jumps, runs, pieces)
    are_jumps = np.insert(np.ones(len(jumps), np.int32), runs, 0)
    leaves, lands, fades = (seams[name].copy() for name in ("leave", "land", "fade"))
    return Fit(Itinerary(leaves, lands, fades, are_jumps), len(jumps), stretch, intro, outro)
