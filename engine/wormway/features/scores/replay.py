"""Playing a score."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from wormway.control.callers import Caller, Request
from wormway.control.dispatcher import with_labels_read
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.triggers import numbered_trigger
from wormway.features.scores.score import ROUND_TRIP, Entry, Score
from wormway.files.paths import Paths
from wormway.namespace.routes import route_of
from wormway.rt.inputs import set_round_trip
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.errors import WormwayError, reason_of, warn

_SHORTEST_LAP_SECONDS = 0.01


@dataclass(frozen=True)
class _ScorePaths(Paths):
    score: Score | None = None

    def to_read(self, given: str) -> str:
        return super().to_read(self.score.found(given) if self.score and given else given)


class _Line(Caller):
    """A mistake ends a render, but not a performance."""

    def __init__(self, score: Score, entry: Entry, *, is_fatal: bool) -> None:
        self.paths = _ScorePaths(Path(), (), is_confined=False, score=score)
        self.is_a_log = score.heading("logged") is not None
        self._score, self._entry, self._is_fatal = score, entry, is_fatal

    def refuse(self, address: str, error: BaseException) -> None:
        message = f"{self._score.path}, line {self._entry.line}: {reason_of(error)}"
        if self._is_fatal:
            raise WormwayError(message) from error
        warn(message)


def play_score(host: Host, score: Score, *, repeats: bool = False) -> None:
    """Check every line now, and play each at its time. A lap lasts until the score's end."""
    rate, is_offline = host.state.sample_rate, not host.is_live
    score = replace(score, entries=[_checked(host, score, entry) for entry in score.entries])
    if is_offline and (samples := score.heading(ROUND_TRIP)):
        set_round_trip(host.state.core.inputs, values.whole("the round trip", samples, 0, 2**31))
    if repeats and score.end < _SHORTEST_LAP_SECONDS:
        raise WormwayError(f"{score.path} takes no time; end it with a line like 60 /wormway/quit")
    timed = ((round(seconds * rate), entry) for seconds, entry in _laps(score, repeats))

    def plan(first: tuple[int, Entry] | None) -> None:
        """Only the next sample's lines wait in the schedule, however long the score is."""

        def play(sample: int) -> None:
            following = first
            while following and following[0] == sample:
                caller = _Line(score, entry := following[1], is_fatal=is_offline)
                _post(host, Request(entry.name, entry.arguments, caller, sample))
                if entry.ends_a_swap and is_offline:
                    host.pending.start()
                following = next(timed, None)
            plan(following)

        if first:
            host.scheduler.at_sample(first[0], play)

    plan(next(timed, None))


def _checked(host: Host, score: Score, entry: Entry) -> Entry:
    request = Request(entry.name, entry.arguments, _Line(score, entry, is_fatal=True))
    try:
        host.dispatcher.check(request := with_labels_read(request, host.state.table))
    except WormwayError as error:
        request.caller.refuse(request.address, error)
    return replace(entry, arguments=request.arguments)


def _post(host: Host, request: Request) -> None:
    """A logged seek or trigger was checked against what was to play, which may have come later."""
    route = route_of(request.name, host.state.table)
    player, name = route.addresses[0].player or 0, route.addresses[0].target.name
    is_plain = not (route.wait or route.is_pattern)
    if not (request.caller.is_a_log and is_plain and name in ("seek", "trigger")):
        host.dispatcher.post(request)
        return

    def send() -> list[Task[None]]:
        if name == "seek":
            seconds = values.number(name, request.arguments[0], 0, MAX_SECONDS, "s")
            return [build] if (build := host.players.send_seek(player, seconds, request.at)) else []
        if trigger := numbered_trigger(request.arguments, 2**31):
            host.players.send_trigger(player, trigger, request.at)
        else:
            host.players.trigger_in_any_mode(player, request.arguments, request.at)
        return []

    host.dispatcher.reporting(request, send)


def _laps(score: Score, repeats: bool) -> Iterator[tuple[float, Entry]]:
    end, lap = score.end, 0
    if not repeats:
        yield from ((entry.seconds, entry) for entry in score.entries)
    entries = [e for e in score.entries if repeats and e.seconds <= end and e.name != "quit"]
    while entries:
        yield from ((lap * end + entry.seconds, entry) for entry in entries)
        lap += 1
