"""`wormway`: the commands, and what happens when one fails."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from itertools import pairwise
from types import FrameType
from typing import NoReturn

import typer

from wormway.cli import (
    analyze,
    clients,
    compiling,
    fit,
    library,
    listings,
    loops,
    mosaic,
    play,
    plot,
    render,
    terminal,
    windows,
)
from wormway.spec.values import has_decimal_comma
from wormway_analysis.base.errors import WormwayError

_INTERRUPTED = 130

app = typer.Typer(
    help="Makes any recording endless and playable.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    play.play,
    render.render,
    fit.fit,
    mosaic.mosaic,
    loops.loops,
    library.similar,
    library.slices,
    analyze.analyze,
    analyze.info,
    plot.plot,
    listings.devices,
    listings.params,
    clients.clients,
    compiling.compile,
    listings.cache,
):
    app.command()(command)


def main() -> NoReturn:
    # A launcher may give it none.
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    warnings.showwarning = lambda message, *_args, **_kwargs: terminal.notice(str(message))
    for ending in (signal.SIGINT, signal.SIGTERM):  # a shell's & would leave the first ignored
        signal.signal(ending, _interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # not nohup
        signal.signal(signal.SIGHUP, _interrupt)
    words, encoding = sys.argv[1:], None
    if sys.platform == "win32":
        windows.end_in_order()
        words, encoding = windows.expanded(words), "utf-8"  # a pipe's code page has few letters
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file's name may be in no encoding at all
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = app(words or ["--help"], prog_name="wormway", standalone_mode=False)
        sys.stdout.flush()
    except WormwayError as error:
        _fail(str(error), 1)
    except typer.TyperException as error:
        _fail(_misuse(error, words), 2)
    except MemoryError:
        _fail("there is not enough memory; use a shorter source", 1)
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except OSError as error:
        if not terminal.is_broken_pipe(error):  # the reader had enough, as `head` does
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    sys.exit(status or 0)


def _misuse(error: typer.TyperException, words: Sequence[str]) -> str:
    """Typer leaves out a value that it can't read, so a comma is looked for in the words."""
    flags = error.param.opts if isinstance(error, typer.BadParameter) and error.param else []
    for flag, value in pairwise(part for word in words for part in word.split("=", 1)):
        if flag in flags and has_decimal_comma(value):
            return f"{flag} can't be {value!r}; a number may have a decimal point, but no comma"
    message = error.format_message()
    return f"{message}{'' if message.endswith(('.', '?', ')')) else '.'} See `wormway --help`."


def _fail(message: str, status: int) -> NoReturn:
    terminal.notice(f"wormway: {message}")
    sys.exit(status)


def _interrupt(_signal: int, _frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt
