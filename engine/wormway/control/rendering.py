"""Everything that an offline run needs."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from wormway.control.callers import Impatient, Request
from wormway.control.opening import Opening
from wormway.control.presets.starting import go_to_places
from wormway.control.scores.replay import play_score
from wormway.control.show import FADE_OUT_SECONDS, Show, new_session
from wormway.control.trace import tracing
from wormway.host.offline import render_into, take_commands
from wormway.host.work.crew import Crew
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.arrays import Float32s
from wormway_analysis.errors import WormwayError
from wormway_analysis.progress import Progress, unreported
from wormway_analysis.snapshot.snapshot import Snapshot

# The host acts at fixed samples, so that the block changes nothing that is heard.
_PIECE = 1 << 15
_IDLE_TICK = 2048  # often enough that no event is dropped
_BUSY_TICK = 256  # while it follows the input or the clock


def checked_seconds(given: object) -> float:
    seconds = values.number("seconds", given, 0, MAX_SECONDS)
    if seconds == 0:
        raise WormwayError("seconds must be more than 0")
    return seconds


def length_of(opening: Opening, seconds: object) -> float:
    """Those asked for, or else the score's with its last fade."""
    if seconds is None and opening.score is None:
        raise WormwayError("the length is missing; give --seconds, or a score")
    return (
        opening.score.end + FADE_OUT_SECONDS
        if opening.score and seconds is None
        else checked_seconds(seconds)
    )


def samples_in(seconds: float, sample_rate: int) -> int:
    return max(round(seconds * sample_rate), 1)


def open_show(
    snapshots: Mapping[int, Snapshot],
    opening: Opening,
    on_compile: Callable[[], None] = lambda: None,
) -> Show:
    """At the first source's rate and channels, unless the setup has others."""
    first, setup = snapshots[0], opening.setup
    rate, channels = setup.sample_rate or first.sample_rate, setup.channels or first.channels
    session = new_session(setup, rate, channels, on_compile, first)
    show = Show(session, Crew(), setup.seed, opening.settings, None)

    def on_quit(request: Request) -> None:
        show.fade_out(request.at)

    show.desk.handlers["quit"] = on_quit
    show.players.settler.on_failure.append(show.desk.report_failure)
    show.mappings.replace(opening.start.mappings, Impatient())
    show.begin(snapshots, setup, on_compile)
    go_to_places(opening.start.preset, show.session, show.players)
    if opening.score:
        play_score(show, opening.score)
    return show


@contextlib.contextmanager
def rendering(
    show: Show,
    samples: int,
    block: int | None,
    trace: Path | None = None,
    progress: Progress = unreported,
) -> Iterator[Iterator[Float32s]]:
    """The output, in pieces of (samples, channels). The trace appears if the block ends well."""
    with contextlib.ExitStack() as stack:
        if trace:
            show.listeners.append(stack.enter_context(tracing(trace, show.session)))
        yield render_pieces(show, samples, block, progress)


def render_pieces(
    show: Show, samples: int, block: int | None = None, progress: Progress = unreported
) -> Iterator[Float32s]:
    """The next `samples` of output."""
    session = show.session
    _tick(show)
    for first in range(0, samples, _PIECE):
        piece, done = np.empty((min(_PIECE, samples - first), session.channels), np.float32), 0
        while done < len(piece):
            count = min(_samples_to_the_next_tick(show), len(piece) - done)
            render_into(piece[done : done + count], session, block)
            done += count
            _tick(show)
        yield piece
        progress("", (first + len(piece)) / samples)


def _tick(show: Show) -> None:
    show.tick()
    if show.session.gate.has_backlog:
        take_commands(show.session)


def _samples_to_the_next_tick(show: Show) -> int:
    delivered, schedule = show.session.core.delivered, show.schedule
    is_busy = show.mappings.follow_the_input or schedule.waits_for_a_beat
    step = _BUSY_TICK if is_busy else _IDLE_TICK
    return max(int(min(step - delivered % step, schedule.next_stop() - delivered)), 1)
