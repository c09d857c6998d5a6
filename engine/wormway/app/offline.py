"""Everything that an offline run needs."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from wormway.app.config import Opening
from wormway.control.callers import Impatient, Request
from wormway.control.host import FADE_OUT_SECONDS, Host, new_state
from wormway.control.offline import render_into, take_commands
from wormway.features.presets.starting import go_to_places
from wormway.features.scores.replay import play_score
from wormway.features.trace.writer import tracing
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway.workers.jobs import Jobs
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import Progress, unreported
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


def open_offline(
    snapshots: Mapping[int, Snapshot],
    opening: Opening,
    on_compile: Callable[[], None] = lambda: None,
) -> Host:
    """At the first source's rate and channels, unless the setup has others."""
    first, setup = snapshots[0], opening.setup
    rate, channels = setup.sample_rate or first.sample_rate, setup.channels or first.channels
    state = new_state(setup, rate, channels, on_compile, first)
    host = Host(state, Jobs(), setup.seed, opening.settings, None)

    def on_quit(request: Request) -> None:
        host.fade_out(request.at)

    host.dispatcher.handlers["quit"] = on_quit
    host.players.settler.on_failure.append(host.dispatcher.report_failure)
    host.mappings.replace(opening.start.mappings, Impatient())
    host.begin(snapshots, setup, on_compile)
    go_to_places(opening.start.preset, host.state, host.players)
    if opening.score:
        play_score(host, opening.score)
    return host


@contextlib.contextmanager
def rendering(
    host: Host,
    samples: int,
    block: int | None,
    trace: Path | None = None,
    progress: Progress = unreported,
) -> Iterator[Iterator[Float32s]]:
    """The output, in pieces of (samples, channels). The trace appears if the block ends well."""
    with contextlib.ExitStack() as stack:
        if trace:
            host.listeners.append(stack.enter_context(tracing(trace, host.state)))
        yield render_pieces(host, samples, block, progress)


def render_pieces(
    host: Host, samples: int, block: int | None = None, progress: Progress = unreported
) -> Iterator[Float32s]:
    """The next `samples` of output."""
    state = host.state
    _tick(host)
    for first in range(0, samples, _PIECE):
        piece, done = np.empty((min(_PIECE, samples - first), state.channels), np.float32), 0
        while done < len(piece):
            count = min(_samples_to_the_next_tick(host), len(piece) - done)
            render_into(piece[done : done + count], state, block)
            done += count
            _tick(host)
        yield piece
        progress("", (first + len(piece)) / samples)


def _tick(host: Host) -> None:
    host.tick()
    if host.state.commands.has_backlog:
        take_commands(host.state)


def _samples_to_the_next_tick(host: Host) -> int:
    delivered, scheduler = host.state.core.delivered, host.scheduler
    is_busy = host.mappings.follow_the_input or scheduler.waits_for_a_beat
    step = _BUSY_TICK if is_busy else _IDLE_TICK
    return max(int(min(step - delivered % step, scheduler.next_stop() - delivered)), 1)
