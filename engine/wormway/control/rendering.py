"""Everything that an offline run needs."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wormway.control.notices import warn_of_cap
from wormway.control.trace import tracing
from wormway.host.offline import Listener, render_pieces
from wormway.host.session import Session
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.arrays import Float32s
from wormway_analysis.errors import WormwayError


def checked_seconds(given: object) -> float:
    seconds = values.number("seconds", given, 0, MAX_SECONDS)
    if seconds == 0:
        raise WormwayError("seconds must be more than 0")
    return seconds


def samples_in(seconds: float, sample_rate: int) -> int:
    return max(round(seconds * sample_rate), 1)


@contextlib.contextmanager
def rendering(
    session: Session, samples: int, block: int | None, trace: Path | None = None
) -> Iterator[Iterator[Float32s]]:
    """The output, in pieces of (samples, channels). The trace appears if the block ends well."""
    with contextlib.ExitStack() as stack:
        listeners: list[Listener] = [warn_of_cap]
        if trace:
            listeners.append(stack.enter_context(tracing(trace, session)))

        def listen(events: NDArray[np.void]) -> None:
            for listener in listeners:
                listener(events)

        yield render_pieces(session, samples, block, listen)
