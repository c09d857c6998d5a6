"""Logging a performance as a score, with the sample at which each thing took effect."""

import contextlib
import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from wormway.control.callers import PREFIX
from wormway.control.command_queue import AudioCommand
from wormway.control.host import Host
from wormway.control.observer import EventArray, Observer
from wormway.control.state import EngineState
from wormway.features.recording.names import free_name
from wormway.features.scores.score import MIGRATIONS, ROUND_TRIP, SWAP, as_words
from wormway.files.chosen_settings import chosen_in
from wormway.files.dropped import pin_drops
from wormway.files.names import absolute
from wormway.files.versions import copy_whole
from wormway.modes.common.events import SHEDDING
from wormway.workers.writer import BackgroundWriter
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.migrations import latest_version
from wormway_analysis.snapshot.settings import Settings


def input_beside(log: Path) -> Path:
    """Where a log's live input is recorded."""
    return log.with_name(f"{log.stem}.input.wav")


@contextlib.contextmanager
def logging(
    path: Path, host: Host, sources: Sequence[str], settings: Settings, passing: Sequence[str] = ()
) -> Iterator[None]:
    """Enter it before the show begins. The file is written as it goes, so a crash keeps it.

    `passing` are captures that the show begins with and will write over. The log names copies.
    """
    try:
        file = path.open("x", encoding="utf-8", errors="surrogateescape", newline="\n")
    except OSError as error:
        raise WormwayError(
            f"{path} can't be written: {error.strerror}. Use another name."
        ) from None
    log = _Log(path, file, host.state)
    try:
        for capture in passing:
            log.copies[absolute(capture)] = _copy_beside(path, capture)
        for name, value in _headings(path, host, sources, settings):
            log.add_heading(name, value)
        host.observers.append(log)
        yield
    finally:
        log.finish()
        with contextlib.suppress(OSError):
            file.close()
            if host.state.core.now == 0:  # it never began, so the name is free for another try
                for name in (path.name, *log.copies.values()):
                    path.with_name(name).unlink()


def _copy_beside(log: Path, capture: str) -> str:
    """Returns the copy's name."""
    copy = free_name(log.with_name(f"{log.stem}.{Path(capture).name}"))
    return copy_whole(Path(capture), copy).name


def _headings(
    path: Path, host: Host, sources: Sequence[str], settings: Settings
) -> Iterator[tuple[str, int | str]]:
    yield "version", latest_version(MIGRATIONS)
    yield "logged", time.strftime("%Y-%m-%dT%H:%M:%S%z")
    for source in sources:
        yield "source", absolute(source)
    if host.state.inputs:
        yield "input", input_beside(path).name
    yield "seed", host.seed
    yield "sample_rate", host.state.sample_rate
    yield "channels", host.state.channels
    if chosen := chosen_in(settings):
        yield "analysis", json.dumps(chosen)


class _Log(Observer):
    def __init__(self, path: Path, file: TextIO, state: EngineState) -> None:
        self.copies: dict[float | str, str] = {}  # the names to give for files read at the start
        self._path, self._file, self._rate = path, file, state.sample_rate
        self._state, self._round_trip = state, 0
        self._writer = BackgroundWriter(self._write_all)
        self._waiting: list[str] = []

    def add_heading(self, name: str, value: int | str) -> None:
        self._waiting.append(f"#: {name} {as_words(self.copies.get(value, value))}\n")

    def obeyed(self, command: AudioCommand) -> None:
        seconds = (command.obeyed_at or 0) / self._rate
        for name, arguments in command.lines:
            if not seconds:
                arguments = [self.copies.get(each, each) for each in arguments]
            line = f"{seconds:.7f} {PREFIX}{name} {as_words(*arguments)}"
            self._waiting.append(line.rstrip(" ") + "\n")
        if command.ends_a_swap:
            self._waiting.append(f"#: {SWAP}\n")

    def hear(self, events: EventArray) -> None:
        for sample, level in events[events["kind"] == SHEDDING][["time", "first"]].tolist():
            self._waiting.append(f"{sample / self._rate:.7f} {PREFIX}shed {level:.0f}\n")

    def tick(self) -> None:
        if self._state.round_trip != self._round_trip:  # it is known once the device has started
            self._round_trip = self._state.round_trip
            self.add_heading(ROUND_TRIP, self._round_trip)
        lines, self._waiting = self._waiting, []
        self._writer.write("".join(lines))

    def finish(self) -> None:
        self.tick()
        self._writer.finish().result()

    def _write_all(self, texts: Iterator[str]) -> None:
        try:
            for text in texts:
                print(text, end="", file=self._file, flush=True)
                pin_drops(self._path, text)
        except OSError as error:
            warn(f"The log {self._path} ends here: {error.strerror}.")
