"""Wildcard expansion and console signals, which Windows leaves to each program."""

import _thread
import ctypes
import glob
import os
import re
import sys
import threading
from collections.abc import Iterable

_CTRL_C, _CTRL_BREAK = 0, 1  # the other events mean that the window or the state is closing


def expanded(words: Iterable[str]) -> list[str]:
    """Expand `~`, `*` and `?`.

    Typer's own way would also take `take[1].wav` for a pattern, and `%a%` for a variable.
    """
    return [name for word in words for name in _names(word)]


def _names(word: str) -> list[str]:
    if re.match(r"~($|[/\\])", word):
        word = os.path.expanduser(word)  # noqa: PTH111 (pathlib's can raise)
    if not re.search(r"[*?]", word):  # no file's name has either
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]")), key=str.casefold) or [word]  # noqa: PTH207


def _on_console_event(event: int) -> bool:
    if event == _CTRL_C:
        return False
    _thread.interrupt_main()
    if event != _CTRL_BREAK:
        threading.Event().wait()  # Windows ends the process as soon as this returns, or after 5 s
    return True


if sys.platform == "win32":
    _handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)

    def end_in_order() -> None:
        """Treat Ctrl-Break and closing the window as Ctrl-C, so that files are finished."""
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_handler, True)
