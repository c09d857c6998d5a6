"""`fit`: planning a walk of an exact length, and readying the engine to follow it."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wormway.app.config import read_config
from wormway.app.offline import Ready, checked_seconds, samples_in
from wormway.app.startup import new_host
from wormway.control.builds import Swap
from wormway.control.host import Host
from wormway.control.offline import take_commands
from wormway.dsp.controls import ease_rate
from wormway.dsp.seams import SHORTEST_FADE_SECONDS
from wormway.features.fit.hits import Hit, HitPlanner, checked_hits
from wormway.features.fit.mode import following
from wormway.features.fit.plan import Fit
from wormway.features.fit.planning import Cutter
from wormway.features.fit.variations import variations
from wormway.modes.common.curation import Curation, curation_in
from wormway.namespace.table import PLAYER_PARAMETERS
from wormway.route_planning.crossings import Seams
from wormway.sources.patches import check_avoided
from wormway.sources.prepared import PreparedSource, prepare_source
from wormway.spec import times
from wormway.spec.common import AVOID, BANNED
from wormway_analysis.audio.repair import peak
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.snapshot import Snapshot

MOST_HITS = 64

_EARLY_SECONDS = 0.04


@dataclass(frozen=True)
class Brief:
    """What is asked of a fit, in seconds."""

    seconds: float
    intro: float | None
    outro: float | None
    curation: Curation
    start: float | str | None  # or a section's letter
    hits: Sequence[tuple[float, float]]  # a moment of the source, and its time in the cue


def read_brief(
    seconds: object,
    intro: object,
    outro: object,
    avoid: object,
    banned: object,
    start: object,
    hits: Iterable[Sequence[object]] = (),
    fps: object = None,
) -> Brief:
    """It checks them before any slow work. None leaves one out."""
    time = functools.partial(times.seconds, fps=times.frame_rate(fps))
    first, last = (
        None if given is None else time(name, given)
        for name, given in (("the intro", intro), ("the outro", outro))
    )
    chosen = {
        each.name: each.parse(_in_seconds(given, functools.partial(time, each.name)))
        for each, given in ((AVOID, avoid), (BANNED, banned))
        if given is not None
    }
    begins: float | str | None = None
    if isinstance(start, str) and start.strip().isalpha():
        begins = start.strip().upper()
    elif start is not None:
        begins = time("the start", start)
    pairs = []
    for hit in hits:
        if isinstance(hit, str) or np.ndim(np.array(hit, object)) != 1 or len(hit) != 2:
            raise WormwayError("a hit is a moment of the source and a time of the cue: FROM=TO")
        pairs.append((time("a hit's moment", hit[0]), time("a hit's time", hit[1])))
    if len(pairs) > MOST_HITS:
        raise WormwayError(f"a fit has {MOST_HITS} hits at most")
    length = time("seconds", seconds) if ":" in str(seconds) else seconds
    return Brief(checked_seconds(length), first, last, curation_in(chosen), begins, pairs)


def _in_seconds(given: object, time: Callable[[str], float]) -> object:
    """A list of times, of which some may be such as 1:23.5."""
    if isinstance(given, list):
        return [_in_seconds(each, time) for each in given]
    if not (isinstance(given, str) and ":" in given):
        return given
    return " ".join(str(time(word)) for word in given.replace(",", " ").split())


def _start_in(snapshot: Snapshot, start: float | str | None) -> int | None:
    """A section begins a little before its first beat, or before an attack that leads that."""
    rate = snapshot.sample_rate
    if isinstance(start, str):
        firsts = {label: seconds for seconds, label in reversed(snapshot.sections)}
        if start not in firsts:
            known = ", ".join(sorted(firsts, key=firsts.__getitem__)[:26])
            raise WormwayError(f"there is no section {start[:20]}; start at {known}, or in seconds")
        onsets, line = snapshot.onsets, firsts[start]
        struck = onsets[abs(onsets - line) < _EARLY_SECONDS].min(initial=line)
        return max(round((struck - SHORTEST_FADE_SECONDS) * rate), 0) if line else None
    if start is not None and start >= snapshot.duration:
        raise WormwayError(
            f"the start is at {start:g} s, and the source has only {snapshot.duration:.2f} s; "
            "give an earlier one"
        )
    return None if start is None else round(start * rate)


def plan_fits(
    snapshot: Snapshot, brief: Brief, count: int = 1, *, keeps_offsets: bool = False
) -> tuple[PreparedSource, list[Fit]]:
    """The best, and up to `count` in all that differ."""
    recording = prepare_source(snapshot, rate := snapshot.sample_rate, keeps_offsets=keeps_offsets)
    intro, outro = (None if s is None else round(s * rate) for s in (brief.intro, brief.outro))
    samples, start = samples_in(brief.seconds, rate), _start_in(snapshot, brief.start)
    check_avoided(brief.curation.avoided, recording.source)
    hits = [Hit(round(place * rate), round(time * rate)) for place, time in brief.hits]
    hits = checked_hits(hits, recording, samples)

    def plan(taken: Sequence[Seams]) -> Fit | None:
        if hits:
            planner = HitPlanner(recording, samples, start, (intro, outro), brief.curation, taken)
            if (fit := planner.fit(hits)) or taken:
                return fit
            raise WormwayError(planner.why_not(hits))
        cutter = Cutter(recording, start, intro, outro, brief.curation, taken)
        if (fit := cutter.fit(samples)) or taken:
            return fit
        raise WormwayError(cutter.why_not(samples))

    first = plan(())
    assert first
    return recording, variations(first, plan, count, snapshot.audio.shape[1])


def open_fit(
    recording: PreparedSource,
    fit: Fit,
    stems: Sequence[tuple[str, object]] = (),  # as assignments
    on_compile: Callable[[], None] = lambda: None,
    ready: Ready = lambda _: None,
) -> Host:
    """At the source's rate and channels."""
    snapshot, rate = recording.snapshot, recording.snapshot.sample_rate
    host = new_host(read_config(), snapshot, rate, snapshot.channels, on_compile)
    ready(host.state)
    for name, file in stems:
        host.state.set(0, PLAYER_PARAMETERS[name], file)

    # The source's own peaks must pass, and a loud seam must be forgotten before the outro.
    limiter, highest = host.state.core.limiter, max(peak(recording.source.sound), 1.0)
    limiter.full_scale, limiter.release_rate = highest, ease_rate(rate)
    swap = Swap(recording, override=lambda *_: following(replace(fit.itinerary)))
    host.loop.start(host.builds.settle(0, swap))
    take_commands(host.state)
    return host


def peak_and_divisor(host: Host, snapshot: Snapshot) -> tuple[float, float]:
    """The most that a fit reaches, once divided. Only a float recording means to pass full scale.

    Others do so by the overshoot of a lossy decoder, or on losing their offset.
    """
    highest, encoding = host.state.core.limiter.full_scale, snapshot.metadata.encoding
    return (highest, 1.0) if encoding and encoding.is_float else (1.0, highest)
