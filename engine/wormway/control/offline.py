"""Running the callback with no device, as fast as it goes."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from wormway.control.helpers import Helpers
from wormway.control.host import Host
from wormway.control.state import EngineState
from wormway.native.compiler import entry_point
from wormway.rt.callback import callback
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.progress import Progress, unreported

DEFAULT_BLOCK = 2048

# The host acts at fixed samples, so that the block changes nothing that is heard.
_PIECE = 1 << 15
_IDLE_TICK = 2048  # often enough that no event is dropped
_BUSY_TICK = 256  # while it follows the input or the clock


def take_commands(state: EngineState) -> None:
    """Have the callback obey all that is due, by asking it for no samples."""
    has_more = True
    while has_more:
        entry_point(callback)(None, None, 0, None, 0, state.core)
        has_more = state.commands.tend()


def render_into(out: Float32s, state: EngineState, block: int | None) -> None:
    """Fill (samples, channels) with the next of the output."""
    run, core, block = entry_point(callback), state.core, block or DEFAULT_BLOCK
    origin, stride = out.ctypes.data, out.strides[0]
    for at in range(0, len(out), block):
        run(None, origin + at * stride, min(block, len(out) - at), None, 0, core)


def render_pieces(
    host: Host, samples: int, block: int | None = None, progress: Progress = unreported
) -> Iterator[Float32s]:
    """The next `samples` of output."""
    with contextlib.closing(Helpers(host.state)) as helpers:
        yield from _pieces(host, helpers, samples, block, progress)


def _pieces(
    host: Host, helpers: Helpers, samples: int, block: int | None, progress: Progress
) -> Iterator[Float32s]:
    state = host.state
    _tick(host)
    for first in range(0, samples, _PIECE):
        piece, done = np.empty((min(_PIECE, samples - first), state.channels), np.float32), 0
        while done < len(piece):
            count = min(_samples_to_the_next_tick(host), len(piece) - done)
            with helpers.helping():
                render_into(piece[done : done + count], state, block)
            done += count
            _tick(host)
        yield piece
        progress("", (first + len(piece)) / samples)


def render_with_stems(
    hosts: Sequence[Host], samples: int, block: int | None = None, progress: Progress = unreported
) -> Iterator[Float32s]:
    """The first one's output. Any others have no limiter: one has the mix, and then each a stem.

    Their channels follow, as they would be in that output, and last come those of what is left.
    """
    others = [render_pieces(host, samples, block) for host in hosts[1:]]
    for piece in render_pieces(hosts[0], samples, block, progress):
        if not others:
            yield piece
            continue
        with warnings.catch_warnings(action="ignore"):  # the first has said it all
            whole, *stems = map(next, others)
        power = np.sum(np.square(whole, dtype=float), axis=1, keepdims=True)
        shared = np.sum(piece * whole.astype(float), axis=1, keepdims=True)
        gains = np.divide(shared, power, out=np.ones_like(power), where=power > 0)
        stems = [np.asarray(stem * gains, np.float32) for stem in stems]
        yield np.hstack([piece, *stems, piece - sum(stems)])


def _tick(host: Host) -> None:
    host.tick()
    if host.state.commands.has_backlog:
        take_commands(host.state)


def _samples_to_the_next_tick(host: Host) -> int:
    delivered, scheduler = host.state.core.delivered, host.scheduler
    is_busy = scheduler.waits_for_a_beat or any(each.needs_fine_ticks() for each in host.observers)
    step = _BUSY_TICK if is_busy else _IDLE_TICK
    return max(int(min(step - delivered % step, scheduler.next_stop() - delivered)), 1)
