"""The other process, which does the heavy work at low priority while the sound goes on.

It calls the functions that its parent sends, one at a time. It lives until its input closes, so it
never outlasts the engine, however that ends.
"""

import contextlib
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, BinaryIO, Literal, TextIO

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import abandon_drafts

_NICENESS = 5  # any more, and a busy machine would starve a load


class _Parent:
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def tell(self, kind: str, *content: object) -> None:
        with self._lock:
            pickle.dump((kind, *content), self._pipe, pickle.HIGHEST_PROTOCOL)
            self._pipe.flush()

    def serve(self, job: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        try:
            self.tell("result", job(lambda *report: self.tell("progress", *report), *arguments))
        except WormwayError as error:
            self.tell("error", str(error))
        except Exception as error:
            self.tell("error", f"the work failed: {error!r}")


def _taken_over(stream: TextIO, mode: Literal["rb", "wb"]) -> BinaryIO:
    """The pipe, with the null device in its place.

    A library may print. And on Windows, loading one that looks at the standard input, as OpenBLAS
    does, waits for as long as another thread is reading from it.
    """
    pipe = os.fdopen(os.dup(stream.fileno()), mode)
    os.dup2(os.open(os.devnull, os.O_RDWR), stream.fileno())
    return pipe


def main() -> None:
    orders, parent = _taken_over(sys.stdin, "rb"), _Parent(_taken_over(sys.stdout, "wb"))
    warnings.showwarning = lambda message, *_args, **_kwargs: parent.tell("warning", str(message))
    if hasattr(os, "nice"):  # on Windows its parent has seen to that
        os.nice(_NICENESS)
    thread, latest = ThreadPoolExecutor(1), []
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            latest = [thread.submit(parent.serve, *pickle.load(orders))]
    if wait(latest, timeout=0.1).not_done:
        abandon_drafts()
        os._exit(1)  # an orderly exit would wait for the analysis's own threads


if __name__ == "__main__":
    main()
