"""`fit`: planning a walk of an exact length, and readying the engine to follow it."""

from collections.abc import Callable
from dataclasses import dataclass

from wormway.app.config import read_config
from wormway.app.offline import checked_seconds, samples_in
from wormway.app.startup import new_host
from wormway.control.builds import Swap
from wormway.control.host import Host
from wormway.control.offline import take_commands
from wormway.dsp.controls import ease_rate
from wormway.dsp.seams import SHORTEST_FADE_SECONDS
from wormway.features.fit.mode import following
from wormway.features.fit.plan import Fit
from wormway.features.fit.planning import plan_fit
from wormway.modes.common.curation import Curation, curation_in
from wormway.sources.prepared import prepare_source
from wormway.spec import values
from wormway.spec.common import AVOID, BANNED
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.audio.repair import peak
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.snapshot import Snapshot

_EARLY_SECONDS = 0.04


@dataclass(frozen=True)
class Brief:
    """What is asked of a fit, in seconds."""

    seconds: float
    intro: float | None
    outro: float | None
    curation: Curation
    start: float | str | None  # or a section's letter


def read_brief(
    seconds: object, intro: object, outro: object, avoid: object, banned: object, start: object
) -> Brief:
    """It checks them before any slow work. None leaves one out."""
    first, last = (
        None if given is None else values.number(name, given, 0, MAX_SECONDS, "s")
        for name, given in (("the intro", intro), ("the outro", outro))
    )
    lists = ((AVOID, avoid), (BANNED, banned))
    chosen = {each.name: each.parse(given) for each, given in lists if given is not None}
    return Brief(checked_seconds(seconds), first, last, curation_in(chosen), _read_start(start))


def _read_start(given: object) -> float | str | None:
    if isinstance(given, str) and given.strip().isalpha():
        return given.strip().upper()
    return None if given is None else values.number("the start", given, 0, MAX_SECONDS, "s")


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


def open_fit(
    snapshot: Snapshot, brief: Brief, on_compile: Callable[[], None] = lambda: None
) -> tuple[Host, Fit]:
    """At the source's rate and channels."""
    rate = snapshot.sample_rate
    host = new_host(read_config(), snapshot, rate, snapshot.channels, on_compile)
    host.jobs.complete(snapshot, FRAMES)
    recording = prepare_source(snapshot, rate)
    intro, outro = (None if s is None else round(s * rate) for s in (brief.intro, brief.outro))
    samples, start = samples_in(brief.seconds, rate), _start_in(snapshot, brief.start)
    fit = plan_fit(recording, samples, intro, outro, brief.curation, start)

    # The source's own peaks must pass, and a loud seam must be forgotten before the outro.
    limiter, highest = host.state.core.limiter, max(peak(recording.source.audio), 1.0)
    limiter.full_scale, limiter.release_rate = highest, ease_rate(rate)
    swap = Swap(recording, override=lambda *_: following(fit.itinerary))
    host.loop.start(host.builds.settle(0, swap))
    take_commands(host.state)
    return host, fit


def peak_and_divisor(host: Host, snapshot: Snapshot) -> tuple[float, float]:
    """The most that a fit reaches, once divided. Only a float recording means to pass full scale.

    Others do so by the overshoot of a lossy decoder, or on losing their offset.
    """
    highest, encoding = host.state.core.limiter.full_scale, snapshot.metadata.encoding
    return (highest, 1.0) if encoding and encoding.is_float else (1.0, highest)
