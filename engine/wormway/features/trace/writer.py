"""The trace: a line of JSON for each jump, or for each unit, in order of time."""

import bisect
import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from wormway.control.host import Listener
from wormway.control.state import EngineState
from wormway.modes.common.contract import NO_UNIT
from wormway.modes.common.events import EVENT, JUMP, UNIT
from wormway.workers.writer import Clerk
from wormway_analysis.base.output import written_whole


@contextlib.contextmanager
def tracing(path: Path, state: EngineState) -> Iterator[Listener]:
    """A listener that writes the trace. The file appears when the block ends well."""
    with written_whole(path) as draft, draft.open("w", encoding="utf-8") as file:
        trace = _Trace(file, state)
        try:
            yield trace
            trace.write_up_to(state.core.delivered)
        finally:
            trace.clerk.finish()
        if trace.failure:
            raise trace.failure


class _Trace:
    """Jumps are reported ahead of their time, so they wait here until none can come earlier."""

    def __init__(self, file: TextIO, state: EngineState) -> None:
        self.clerk, self._state = Clerk(file, self._give_up), state
        self._waiting = np.empty(0, EVENT)
        self._safe_time = 0
        self.failure: OSError | None = None  # kept for the end: a full disk must not stop the show

    def __call__(self, events: NDArray[np.void]) -> None:
        self._waiting = np.concatenate(
            [self._waiting, events[np.isin(events["kind"], (JUMP, UNIT))]]
        )
        self.write_up_to(self._safe_time)
        self._safe_time = self._state.core.delivered

    def write_up_to(self, sample: int) -> None:
        is_due = self._waiting["time"] < sample
        due, self._waiting = self._waiting[is_due], self._waiting[~is_due]
        events = due[np.argsort(due["time"], kind="stable")].tolist()
        self.clerk.write("".join(f"{json.dumps(self._line(*event[1:]))}\n" for event in events))

    def _give_up(self, error: OSError) -> bool:
        self.failure = error
        return False

    def _line(
        self,
        player: int,
        tag: int,
        unit: int,
        time: float,
        left: float,
        landed: float,
        offset: float,
    ) -> object:
        rate, files = self._state.files_by_tag[tag]
        passed = bisect.bisect(files, math.ceil(landed * rate), key=lambda file: file.start)
        return {
            "time": round(time / self._state.sample_rate, 7),
            "player": player + 1,
            "source": files[max(passed - 1, 0)].name,
            "position": round(landed, 7),
            "from": round(left, 7),
            "offset": round(offset, 7) + 0.0,
        } | ({} if unit == NO_UNIT else {"unit": unit})
