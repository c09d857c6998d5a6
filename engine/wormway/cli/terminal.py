"""Notices, progress and the status line. They all go to stderr, and names are shown as they are."""

import contextlib
import errno
import functools
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from typing import TextIO

from wormway.workers.writer import BackgroundWriter
from wormway_analysis.base.progress import PROGRESS_LINES, Progress

_LONGEST_BACKLOG = 10_000  # of writes that no one has read; any more are dropped
_PARTING_SECONDS = 1.0

_lock = threading.RLock()
_writer: BackgroundWriter[str] | None = None
_status_width = 0  # of the status line that is on show


def notice(text: str) -> None:
    with _lock:
        show_status("")
        _write(f"{printable(text)}\n")


def show_status(line: str) -> None:
    """Rewrite the terminal's last line. Does nothing if stderr is not a terminal."""
    global _status_width
    if sys.stderr.isatty() and (line or _status_width):
        line = printable(line)[: shutil.get_terminal_size().columns - 1]
        with _lock:
            ending = "" if line else "\r"
            _write(f"\r{line:{_status_width}}{ending}")
            _status_width = len(line)


@contextlib.contextmanager
def never_waiting() -> Iterator[None]:
    """Print from another thread, so that a full pipe or a stopped terminal can't block playback."""
    global _writer
    # A stream of its own: Python can't exit while a thread is stuck in `sys.stderr`.
    encoding, errors = sys.stderr.encoding, sys.stderr.errors
    stream = os.fdopen(sys.stderr.fileno(), "w", encoding=encoding, errors=errors, closefd=False)

    def write_all(texts: Iterator[str]) -> None:
        with contextlib.suppress(OSError), stream:
            for text in texts:
                _print(text, stream)

    _writer = writer = BackgroundWriter(write_all)
    try:
        yield
    finally:
        _writer = None
        wait([writer.finish()], _PARTING_SECONDS)


def printable(text: str) -> str:
    """Escape control characters, which a file name could use to control the terminal."""
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else repr(c)[1:-1] for c in text)


def is_broken_pipe(error: OSError) -> bool:
    is_windows_way = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows_way


@functools.cache  # so that it is said once
def say_compiling() -> None:
    notice("Compiling for this machine. This is needed only once.")


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """The bar appears with the first report, so cached work shows none."""
    with contextlib.ExitStack() as stack:
        bar = functools.cache(lambda: _open_bar(stack, title))
        with_lock = threading.Lock()

        def report(stage: str, done: float) -> None:
            with with_lock:
                bar()(stage, done)

        yield report


def _write(text: str) -> None:
    if (writer := _writer) is None:
        _print(text, sys.stderr)
    elif writer.backlog < _LONGEST_BACKLOG:
        writer.write(text)


def _print(text: str, stream: TextIO) -> None:
    """Ignore a closed pipe or a full disk, so that playback continues."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        if is_broken_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _open_bar(stack: contextlib.ExitStack, title: str) -> Progress:
    if os.environ.get(PROGRESS_LINES):
        tell = functools.lru_cache(1)(lambda done: _write(f"{printable(title)}\t{done}\n"))
        return lambda _stage, done: tell(round(done, 2))
    if not sys.stderr.isatty():
        return lambda _stage, _done: None
    from rich import console, progress

    label = progress.TextColumn("{task.description}", markup=False)
    columns = label, progress.BarColumn(), progress.TaskProgressColumn()
    bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
    task = stack.enter_context(bar).add_task(printable(title), total=1)
    return lambda stage, done: bar.update(
        task, completed=done, description=printable(f"{title}: {stage}" if stage else title)
    )
