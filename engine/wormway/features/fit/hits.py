"""Hit points: moments of the source that must come at given times of the cue.

The cue is planned from each to the next, and what follows the last is a fit of its own.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wormway.dsp.seams import SHORTEST_FADE_SECONDS
from wormway.features.fit.mode import Itinerary
from wormway.features.fit.plan import Fit
from wormway.features.fit.planning import Cutter
from wormway.features.fit.remainder import beat_slack, hit_slack
from wormway.features.fit.stretching import stretched
from wormway.modes.common.curation import Curation
from wormway.route_planning.crossings import Crossings, Seams, outline_of
from wormway.route_planning.search import Body, cheapest_walk
from wormway.route_planning.slack import SLIGHT
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.errors import WormwayError

_CLEAR_SECONDS, _EXACT_SECONDS = 0.1, 0.005  # unedited on either side of a hit; and its leeway
_INTRO_SECONDS, _INTRO_SHARE, _ENDING_SECONDS, _FADE_SECONDS = 4.0, 0.3, 4.0, 2.5
_FADES_IN_A_SECTION, _FADING_SHARE = 8, 0.8
_STEP_SECONDS, _GROWTH = 0.01, 1.6  # of the times that are tried, to name one that can be met


class Hit(NamedTuple):
    """In samples."""

    place: int
    time: int


class HitPlanner:
    def __init__(
        self,
        recording: PreparedSource,
        samples: int,
        start: int | None,
        edges: tuple[int | None, int | None],  # the intro and the outro
        curation: Curation,
        taken: Sequence[Seams] = (),
    ) -> None:
        self._recording, self._samples, self._start = recording, samples, start
        (self._intro, self._outro), self._curation, self._taken = edges, curation, taken
        self._rate, self._length = recording.source.sample_rate, recording.source.audio.shape[1]
        self._outline, self._clear = outline_of(recording), round(_CLEAR_SECONDS * self._rate)
        self._section = functools.cache(self._plan_section)
        self._ending = functools.cache(self._plan_ending)

    def fit(self, hits: Sequence[Hit]) -> Fit | None:
        parts = self._parts(hits)
        return None if None in parts else _joined([part for part in parts if part])

    def why_not(self, hits: Sequence[Hit]) -> str:
        index, rate = min(self._parts(hits).index(None), len(hits) - 1), self._rate
        (place, time), asked_index = hits[index], index
        asked = f"the hit {round(place / rate, 3):g}={round(time / rate, 3):g} can't be met"
        if any(a <= place / rate < b for a, b in self._curation.avoided):
            return f"{asked}: that moment is avoided"
        nearest = self._nearest(hits, index)
        if nearest is None and index:  # it may be the one before that leaves no room
            index, nearest = index - 1, self._nearest(hits, index - 1)
        if nearest is None and (alone := self._nearest(hits[: asked_index + 1], asked_index)):
            other = f"{round(place / rate, 3):g}={alone:.2f}"
            return f"{asked}; the nearest that can, if later hits move too, is {other}"
        if nearest is None:
            return f"{asked}, at this or any time. Make the cue longer, or give fewer hits."
        return (
            f"{asked}; the nearest that can is {round(hits[index].place / rate, 3):g}={nearest:.2f}"
        )

    def _nearest(self, hits: Sequence[Hit], index: int) -> float | None:
        """In seconds. Steps grow until one will do, and are then halved."""
        step, (place, time) = _STEP_SECONDS * self._rate, hits[index]
        low = hits[index - 1].time if index else 0
        high = hits[index + 1].time if hits[index + 1 :] else self._samples

        def is_met(steps: int) -> bool:
            moved = [*hits[:index], Hit(place, round(steps * step)), *hits[index + 1 :]]
            return low <= moved[index].time < high and None not in self._parts(moved)[: index + 2]

        asked, failed, away = round(time / step), 0, 2
        unedited = round(
            (place - (hits[index - 1].place - low if index else self._start or 0)) / step
        )
        found = [unedited] if is_met(unedited) else []
        while failed < min([(high - low) / step, *(abs(each - asked) for each in found)]):
            for side in (1, -1):
                near, far = failed, away
                if is_met(asked + side * far):
                    while far - near > 1:
                        middle = (near + far) // 2
                        near, far = (
                            (near, middle) if is_met(asked + side * middle) else (middle, far)
                        )
                    found.append(asked + side * far)
            failed, away = away, math.ceil(away * _GROWTH)
        return min(found, key=lambda each: abs(each - asked)) * _STEP_SECONDS if found else None

    def _parts(self, hits: Sequence[Hit]) -> list[Fit | None]:
        parts, before = [], None
        for hit in hits:
            parts.append(part := self._section(before, hit))
            before = Hit(hit.place, (before.time if before else 0) + part.samples) if part else hit
        return [*parts, self._ending(before or hits[-1])]

    def _plan_section(self, before: Hit | None, hit: Hit) -> Fit | None:
        """In whole bars if it can be, and else in beats."""
        start, began = before or (self._start or 0, 0)
        samples, is_free = hit.time - began, before is None and self._intro is None
        intro = self._clear if before else self._intro
        if intro is None:
            intro = int(min(_INTRO_SECONDS * self._rate, _INTRO_SHARE * samples))
        if is_free and self._start is None and samples <= _EXACT_SECONDS * self._rate:
            start = hit.place - samples
        if is_free and (fit := self._merely_moved(start, hit)):
            return fit
        for keeps_bar in (True, False)[self._outline is None :]:
            crossings = Crossings(
                self._recording,
                self._outline,
                self._curation,
                samples / _FADES_IN_A_SECTION,
                keeps_bar=keeps_bar,
                taken=self._taken,
            )
            is_open = crossings.wall_after(np.array([start]))[0] > hit.place
            if (
                is_open
                and start <= hit.place
                and abs(samples - (hit.place - start)) <= _EXACT_SECONDS * self._rate
            ):
                return _played(start, hit.place - start)
            room = samples - intro - self._clear
            slack = (
                hit_slack(crossings, room, may_wait=is_free)
                if keeps_bar
                else beat_slack(crossings, room)
            )
            if room <= 0 or crossings.wall_after(np.array([start]))[0] < start + intro:
                return None
            first = min(crossings.audible[0], start)
            approach = self._clear + crossings.clearance
            body = Body(
                start, start + intro, first, self._length, hit.place, samples, slack, approach
            )
            if (jumps := cheapest_walk(crossings, body)) is not None:
                return self._fitted(jumps, crossings, body)
        return None

    def _merely_moved(self, start: int, hit: Hit) -> Fit | None:
        """Unedited up to the first hit, with silence put before it or taken from its opening."""
        wait, rate, outline = hit.time - (hit.place - start), self._rate, self._outline
        opening, bar = (outline.opening, outline.bar) if outline else (0.0, 0.0)
        is_clear = all(b * rate <= start or a * rate > hit.place for a, b in self._curation.avoided)
        if hit.place < start or not is_clear or abs(wait) <= _EXACT_SECONDS * rate:
            return None
        if wait < 0:
            is_silence = self._start is None and -wait <= opening
            return _played(-wait, hit.time) if is_silence else None
        is_early = hit.place < max(start, opening) + _INTRO_SECONDS * rate
        if not (is_early or SLIGHT * hit.time < wait <= bar):
            return None
        rise = round(SHORTEST_FADE_SECONDS * rate) * bool(start)
        return replace(_played(start - wait, hit.time), start=start, lead=wait, rise=rise)

    def _fitted(self, jumps: Seams, crossings: Crossings, body: Body) -> Fit:
        owed = body.owed - round(float(np.sum(jumps["leave"] - jumps["land"])))
        lead = body.slack.moved(owed)
        starts = np.append(body.first_leave, jumps["land"])
        ends = np.append(jumps["leave"], body.end - self._clear)
        runs, pieces = stretched(crossings, np.column_stack([starts, ends]), owed - lead)
        seams = np.insert(jumps, runs, pieces)
        are_jumps = np.insert(np.ones(len(jumps), np.int32), runs, 0)
        leaves, lands, fades = (seams[name].copy() for name in ("leave", "land", "fade"))
        return replace(
            _played(round(body.start), body.samples),
            itinerary=Itinerary(leaves, lands, fades, are_jumps, body.start - lead),
            end=round(body.end),
            intro=round(body.first_leave - body.start),
            stretch=owed - lead,
            lead=lead,
            rise=round(SHORTEST_FADE_SECONDS * self._rate) if lead and body.start else 0,
            breaks_bar=crossings.breaks_bar(jumps),
        )

    def _plan_ending(self, hit: Hit) -> Fit | None:
        """After a hit in the ending itself, that rings on for as long as there is time."""
        samples, left, rate = self._samples - hit.time, self._length - hit.place, self._rate
        ending = self._length - _ENDING_SECONDS * rate
        ending = min(self._outline.cadence, ending) if self._outline else ending
        is_open = all(end * rate <= hit.place for _, end in self._curation.avoided)
        if is_open and abs(samples - left) <= _EXACT_SECONDS * rate:
            return replace(_played(hit.place, samples), outro=min(samples, left))
        if is_open and hit.place >= ending and not self._outro:
            fade = min(_FADE_SECONDS * rate, _FADING_SHARE * samples) if samples < left else 0
            played = _played(hit.place, samples)
            return replace(played, fade=round(fade), silence=max(samples - left, 0), outro=left)
        walls = np.reshape(self._curation.avoided, (-1, 2)) * rate - hit.place
        is_walled = np.any((walls[:, 0] < self._clear) & (walls[:, 1] > 0))
        if is_walled or self._clear + (self._outro or 0) > left:
            return None
        given = hit.place, self._clear, self._outro, self._curation, self._taken
        return Cutter(self._recording, *given).fit(samples)


def checked_hits(hits: Sequence[Hit], recording: PreparedSource, samples: int) -> list[Hit]:
    """In order of time."""
    rate, length = recording.source.sample_rate, recording.source.audio.shape[1]
    for place, time in hits:
        asked = f"the hit {round(place / rate, 3):g}={round(time / rate, 3):g}"
        if place >= length:
            raise WormwayError(f"{asked} is past the source's end, {length / rate:.2f} s")
        if time >= samples:
            raise WormwayError(f"{asked} is not within the cue, which lasts {samples / rate:g} s")
    return sorted(set(hits), key=lambda hit: hit.time)


def _played(start: int, samples: int) -> Fit:
    """With no seam."""
    way = Itinerary(np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int32), start)
    return Fit(
        itinerary=way, samples=samples, start=start, end=start + samples, intro=samples, outro=0
    )


def _joined(parts: Sequence[Fit]) -> Fit:
    ways, first, last = [part.itinerary for part in parts], parts[0], parts[-1]
    names = "leaves", "lands", "fades", "are_jumps"
    leaves, lands, fades, are_jumps = (np.concatenate([getattr(w, n) for w in ways]) for n in names)
    return replace(
        last,
        itinerary=Itinerary(leaves, lands, fades, are_jumps, ways[0].start),
        samples=sum(part.samples for part in parts),
        start=first.start,
        intro=first.intro,
        stretch=sum(part.stretch for part in parts),
        lead=first.lead,
        rise=first.rise,
        breaks_bar=any(part.breaks_bar for part in parts),
    )
