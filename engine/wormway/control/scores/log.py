"""Logging a performance as a score, with the sample at which each thing took effect."""

import contextlib
import json
import os
import queue
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from wormway.control.callers import PREFIX
from wormway.control.scores.score import SWAP, VERSION, as_words
from wormway.control.show import Show
from wormway.host.chosen_settings import chosen_in
from wormway.host.gate import Order
from wormway.host.setup import Setup
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.settings import Settings


def input_beside(log: Path) -> Path:
    """Where a log's live input is recorded."""
    return log.with_name(f"{log.stem}.input.wav")


@contextlib.contextmanager
def logging(path: Path, show: Show, setup: Setup, settings: Settings) -> Iterator[None]:
    """Enter it before the show begins. The file is written as it goes, so a crash keeps it."""
    try:
        file = path.open("x", encoding="utf-8", errors="surrogateescape", newline="\n")
    except OSError as error:
        raise WormwayError(
            f"{path} can't be written: {error.strerror}. Use another name."
        ) from None
    log = _Log(file, show.session.sample_rate)
    try:
        for name, value in _headings(path, show, setup, settings):
            log.write(f"#: {name} {as_words(value)}\n")
        show.session.gate.on_obeyed.append(log.add)
        show.on_tick.append(log.flush)
        yield
    finally:
        log.finish()
        with contextlib.suppress(OSError):
            file.close()
            if show.session.core.now == 0:  # it never began, so the name is free for another try
                path.unlink()


def _headings(
    path: Path, show: Show, setup: Setup, settings: Settings
) -> Iterator[tuple[str, int | str]]:
    yield "version", VERSION
    yield "logged", time.strftime("%Y-%m-%dT%H:%M:%S%z")
    for source in setup.sources:
        yield "source", os.path.abspath(source)  # noqa: PTH100 (it keeps links)
    if show.session.inputs:
        yield "input", input_beside(path).name
    yield "seed", setup.seed
    yield "sample_rate", show.session.sample_rate
    yield "channels", show.session.channels
    if chosen := chosen_in(settings):
        yield "analysis", json.dumps(chosen)


class _Log:
    """It is written by a thread of its own, so that a slow disk holds up nothing else."""

    def __init__(self, file: TextIO, sample_rate: int) -> None:
        self._file, self._rate = file, sample_rate
        self._waiting: list[str] = []
        self._has_failed = False
        self._batches = queue.SimpleQueue[str]()  # an empty one is the last
        self._writer = threading.Thread(target=self._work, name="log", daemon=True)
        self._writer.start()

    def add(self, order: Order) -> None:
        for name, arguments in order.lines:
            seconds = (order.obeyed_at or 0) / self._rate
            self.write(f"{seconds:.7f} {PREFIX}{name} {as_words(*arguments)}".rstrip(" ") + "\n")
        if order.ends_a_swap:
            self.write(f"#: {SWAP}\n")

    def write(self, line: str) -> None:
        if not self._has_failed:
            self._waiting.append(line)

    def flush(self) -> None:
        lines, self._waiting = self._waiting, []
        if lines:
            self._batches.put("".join(lines))

    def finish(self) -> None:
        self.flush()
        self._batches.put("")
        self._writer.join()

    def _work(self) -> None:
        try:
            while batch := self._batches.get():
                self._file.write(batch)
                self._file.flush()
        except OSError as error:
            self._has_failed = True
            message = f"The log {self._file.name} ends here: {error.strerror}."
            warnings.warn(message, WormwayWarning, stacklevel=1)
