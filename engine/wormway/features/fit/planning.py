"""Planning a fit: the jumps, the stretch and the ends that give a source an exact length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wormway.dsp.seams import SHORTEST_FADE_SECONDS
from wormway.features.fit.mode import Itinerary
from wormway.features.fit.plan import Fit
from wormway.features.fit.remainder import MOST_STRETCH, bar_slack, beat_slack
from wormway.features.fit.stretching import stretched
from wormway.modes.common.curation import Curation
from wormway.route_planning.crossings import Crossings, Seams, outline_of
from wormway.route_planning.search import Body, cheapest_walk
from wormway.route_planning.slack import fade_for
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.errors import WormwayError

_EDGE_SECONDS, _EDGE_SHARE = 4.0, 0.15  # of sound that an intro or outro has, unless it is given
_RECOVERY_SECONDS = 0.15  # before the outro, in which the limiter lets go of a seam that was loud
_FADES_IN_A_BODY = 16  # at least
_PROBES = 12  # lengths that are tried, to name one that can be reached


@dataclass(frozen=True)
class _Terms:
    """How much one attempt asks for."""

    keeps_bar: bool  # and so gives the remainder to the ends too
    has_edges: bool  # an intro and an outro, though none was asked for
    has_cadence: bool = False


_IN_BARS = _Terms(True, True, True), _Terms(True, False, True), _Terms(True, False)
_IN_BEATS = _Terms(False, True), _Terms(False, False)  # or in frames, if there is no beat


class Cutter:
    """An intro or outro that is not given is a few seconds, or less if there is no other way."""

    def __init__(
        self,
        recording: PreparedSource,
        start: int | None,
        intro: int | None,
        outro: int | None,
        curation: Curation,
        taken: Sequence[Seams] = (),
    ) -> None:
        self._taken = taken
        self._recording, self._curation, self._outline = recording, curation, outline_of(recording)
        self._start, self._intro, self._outro = start, intro, outro
        self._length, self._rate = recording.source.audio.shape[1], recording.source.sample_rate

    def fit(self, samples: int) -> Fit | None:
        length, crossings = self._length, self._crossings(samples, _IN_BEATS[0])
        if samples == length and not (self._start or len(crossings.wall_ends)):
            whole = Itinerary(np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int32), 0.0)
            return Fit(
                itinerary=whole, samples=length, start=0, end=length, intro=length, outro=length
            )
        self._check_edges(crossings)
        tried = set()
        for terms in (*(_IN_BARS if self._outline else ()), *_IN_BEATS):
            crossings = self._crossings(samples, terms)
            body, intro, outro = self._body(crossings, samples, terms)
            has_room = samples - body.slack.least * terms.keeps_bar > intro + outro
            if has_room and body not in tried:
                tried.add(body)
                if (jumps := cheapest_walk(crossings, body)) is not None:
                    return self._fit(jumps, crossings, body, outro)
        return None

    def why_not(self, samples: int) -> str:
        terms, length, rate = _IN_BEATS[-1], self._length - (self._start or 0), self._rate
        crossings = self._crossings(length, terms)
        body, intro, outro = self._body(crossings, length, terms)
        asked = (
            f"{samples / rate:g} s is out of reach with an intro of {intro / rate:.2f} s "
            f"and an outro of {outro / rate:.2f} s"
        )
        places = crossings.stations[crossings.between(body.first_leave, body.last)]
        if len(places) > 1:
            # So much must be left between the two, for half a beat to be stretched away in it.
            room = crossings.spacing / 2 / MOST_STRETCH + 2 * crossings.clearance
            least = max(length - np.ptp(places), length - body.last + body.first_leave + room)
            for probe in range(_PROBES):
                step = probe * max(crossings.spacing, crossings.clearance) / 2
                seconds = math.ceil((max(least, samples) + step) / rate * 100) / 100
                if self.fit(round(seconds * rate)):
                    return f"{asked}: the range is {seconds:g} s and up. Shorten those for less."
        if len(crossings.wall_ends) or len(crossings.banned):
            return f"{asked}: no way leads round what is ruled out. Avoid less, or shorten those."
        slack = body.slack.most * (1 - MOST_STRETCH)
        low, high = math.ceil((length - slack) / rate * 1e3), int((length + slack) / rate * 1e3)
        reach = (
            f"{low / 1e3:.3f} to {high / 1e3:.3f}" if low < high else f"only {length / rate:.7g}"
        )
        remedy = "Start earlier." if self._start else "Shorten those."
        return f"{asked}: with no room to jump, the range is {reach} s. {remedy}"

    def _room(self, samples: int) -> int:
        return max(min(self._length, samples) - (self._intro or 0) - (self._outro or 0), 0)

    def _crossings(self, samples: int, terms: _Terms) -> Crossings:
        fade, outline = self._room(samples) / _FADES_IN_A_BODY, self._outline
        return Crossings(
            self._recording,
            outline,
            self._curation,
            fade,
            keeps_bar=terms.keeps_bar,
            taken=self._taken,
        )

    def _check_edges(self, crossings: Crossings) -> None:
        start, intro, outro = self._start or 0, self._intro or 0, self._outro or 0
        if intro + outro > self._length - start:
            raise WormwayError(
                f"the intro and outro take {(intro + outro) / self._rate:g} s, and the source has "
                f"only {(self._length - start) / self._rate:.2f} s"
                f"{' from that start' * bool(start)}; shorten them"
            )
        if crossings.wall_after(np.array([start]))[0] < start + max(intro, 1):
            raise WormwayError("an avoided stretch is in the intro, which a fit keeps; avoid less")
        if crossings.wall_ends.max(initial=0) > self._length - max(outro, 1):
            raise WormwayError("an avoided stretch is in the outro, which a fit keeps; avoid less")

    def _ends(self, crossings: Crossings, terms: _Terms) -> tuple[float, float]:
        """Silence is dropped from an end that the user has not fixed, by an option or a wall."""
        start, end, outline = float(self._start or 0), float(self._length), self._outline
        if outline and terms.keeps_bar:
            if self._start is None and not self._intro:
                start = outline.opening * (crossings.wall_starts[0] > outline.opening)
            if not self._outro and max(crossings.wall_ends.max(initial=0), start) < outline.end:
                end = outline.end
        return start, end

    def _body(self, crossings: Crossings, samples: int, terms: _Terms) -> tuple[Body, int, int]:
        """With its intro and outro. Left to us, each has some sound, but none that is avoided."""
        (start, end), outline = self._ends(crossings, terms), self._outline
        extra = terms.has_edges * min(_EDGE_SECONDS * self._rate, _EDGE_SHARE * self._room(samples))
        (opening, ending), wall = crossings.audible, crossings.wall_after(np.array([start]))[0]
        clear = crossings.wall_ends.max(initial=-end)
        intro = int(min(max(opening - start, 0) + extra, (wall - start) / 2))
        outro = int(min(max(end - ending, 0) + extra, (end - clear) / 2))
        intro = intro if self._intro is None else self._intro
        outro = outro if self._outro is None else self._outro
        recovery = min(_RECOVERY_SECONDS * self._rate, self._room(samples) / _FADES_IN_A_BODY)
        last = end - outro - recovery
        if outline and terms.keeps_bar:
            fixed = bool(self._intro), bool(self._outro)
            is_fading = not self._outro and end == outline.end and clear < outline.earliest_end
            if is_fading and not outline.is_cut_off:
                last = min(last, outline.strike)
            edges = intro + end - last
            slack = bar_slack(crossings, outline, samples, edges, fixed, is_fading=is_fading)
        else:
            slack = beat_slack(crossings, min(samples, end - start) - intro - (end - last))
        outro = round(end - last - recovery) if terms.keeps_bar and not self._outro else outro
        last = min(last, end + slack.least) if terms.keeps_bar else last
        if outline and terms.has_cadence:
            last = min(last, outline.cadence + crossings.clearance)
        # A cue that is longer than what follows its start may go back before that.
        is_ample = not self._start or end - start > samples
        first = start + intro if is_ample else min(start, opening + extra)
        return Body(start, start + intro, first, last, end, samples, slack), intro, max(outro, 0)

    def _fit(self, jumps: Seams, crossings: Crossings, body: Body, outro: int) -> Fit:
        owed, rate = body.owed - round(float(np.sum(jumps["leave"] - jumps["land"]))), self._rate
        moved = body.slack.moved(owed)
        recovery = min(_RECOVERY_SECONDS * rate, self._room(body.samples) / _FADES_IN_A_BODY)
        starts = np.append(body.first_leave, jumps["land"])
        ends = np.append(jumps["leave"], body.end - max(outro, -moved) - recovery)
        runs, pieces = stretched(crossings, np.column_stack([starts, ends]), owed - moved)
        seams = np.insert(jumps, runs, pieces)
        are_jumps = np.insert(np.ones(len(jumps), np.int32), runs, 0)
        leaves, lands, fades = (seams[name].copy() for name in ("leave", "land", "fade"))
        lead, later = (moved, 0) if self._outro else (0, moved)
        end, fade = round(body.end + later), 0.0
        if self._outline and end < self._length:
            fade = fade_for(-later, body.end, self._outline.chord, self._outline.strike, rate)
        return Fit(
            itinerary=Itinerary(leaves, lands, fades, are_jumps, body.start - lead),
            samples=body.samples,
            start=round(body.start),
            end=end,
            intro=round(body.first_leave - body.start),
            outro=outro,
            stretch=owed - moved,
            lead=lead,
            rise=round(SHORTEST_FADE_SECONDS * rate) if lead and body.start else 0,
            fade=min(round(fade), body.samples // 2),
            silence=max(later, 0),
            breaks_bar=crossings.breaks_bar(jumps),
        )
