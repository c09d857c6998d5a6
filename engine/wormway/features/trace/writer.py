"""The trace: a line of JSON for each jump, or for each unit, in order of time."""

import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wormway.control.observer import EventArray, Observer
from wormway.control.state import EngineState
from wormway.modes.common.contract import NO_UNIT
from wormway.modes.common.events import EVENT, JUMP, UNIT
from wormway.sources.prepared import PreparedSource
from wormway.workers.writer import BackgroundWriter
from wormway_analysis.base.output import written_whole
from wormway_analysis.snapshot.schema import SourceFile, file_at

MOST_PAST_SOURCES = 256


@contextlib.contextmanager
def tracing(path: Path | None, state: EngineState) -> Iterator[None]:
    """The file appears when the block ends well. With no path it does nothing."""
    if path is None:
        yield
        return
    with written_whole(path) as draft, draft.open("w", encoding="utf-8") as file:
        state.observers.append(trace := _Trace(writer := BackgroundWriter(file.writelines), state))
        try:
            yield
            trace.write_up_to(state.core.delivered)
        finally:
            failure = writer.finish().exception()  # only now: a full disk must not stop the show
        if failure:
            raise failure


class _Trace(Observer):
    """Jumps are reported ahead of their time, so they wait here until none can come earlier."""

    def __init__(self, writer: BackgroundWriter[str], state: EngineState) -> None:
        self._writer, self._state = writer, state
        self._waiting = np.empty(0, EVENT)
        self._safe_time = 0
        self._files: dict[int, tuple[int, tuple[SourceFile, ...]]] = {}  # by tag, with their rate
        for player, built in state.built.items():
            self.before_swap(player, built.recording)

    def before_swap(self, player: int, recording: PreparedSource) -> None:
        """Events name a source by its tag, and may come a little after it has gone."""
        known, snapshot = self._files, recording.snapshot
        known.pop(recording.source.tag, None)
        known[recording.source.tag] = snapshot.sample_rate, snapshot.files
        playing = {built.recording.source.tag for built in self._state.built.values()}
        for tag in [tag for tag in known if tag not in playing][:-MOST_PAST_SOURCES]:
            del known[tag]

    def hear(self, events: EventArray) -> None:
        new = events[np.isin(events["kind"], (JUMP, UNIT))]
        self._waiting = np.concatenate([self._waiting, new])
        self.write_up_to(self._safe_time)
        self._safe_time = self._state.core.delivered

    def write_up_to(self, sample: int) -> None:
        is_due = self._waiting["time"] < sample
        due, self._waiting = self._waiting[is_due], self._waiting[~is_due]
        events = due[np.argsort(due["time"], kind="stable")].tolist()
        self._writer.write("".join(f"{json.dumps(self._line(*event[1:]))}\n" for event in events))

    def _line(
        self,
        player: int,
        tag: int,
        unit: int,
        time: float,
        left: float,
        landed: float,
        offset: float,
        pitch: float,
    ) -> object:
        rate, files = self._files[tag]
        transpose = round(12 * math.log2(pitch), 4) + 0.0
        return {
            "time": round(time / self._state.sample_rate, 7),
            "player": player + 1,
            "source": files[file_at(files, rate, landed)].name,
            "position": round(landed, 7),
            "from": round(left, 7),
            "offset": round(offset, 7) + 0.0,
        } | ({} if unit == NO_UNIT else {"unit": unit, "transpose": transpose})
