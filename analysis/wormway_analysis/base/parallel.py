"""Sharing out work among the cores, on threads."""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")

MAX_THREADS = 16  # each holds tens of megabytes while it searches
CHUNK_SAMPLES = 1 << 18  # of tapered frames, so that a chunk stays in the cache

_libraries = functools.cache(ThreadpoolController)  # finding them takes milliseconds
_is_limited = contextvars.ContextVar("is_limited", default=False)
_FEW_TASKS = 8


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def frame_chunks(count: int, window: int) -> list[slice]:
    return chunks(count, max(1, CHUNK_SAMPLES // window))


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds differently on different numbers of threads. Only the outermost call costs."""
    if _is_limited.get():
        yield
        return
    token = _is_limited.set(True)
    try:
        with same_rounding():
            yield
    finally:
        _is_limited.reset(token)


def same_rounding() -> contextlib.AbstractContextManager[object]:
    """As `one_blas_thread`, for work that shares itself out further in."""
    limit: contextlib.AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


def on_all_cores(
    work: Callable[[Task], None],
    tasks: Sequence[Task],
    report: Callable[[float], None] = lambda _done: None,
) -> None:
    """Do every task, reporting the share that is done from the calling thread."""
    is_busy = _is_limited.get()  # the caller has shared out its own work
    with one_blas_thread(), contextlib.ExitStack() as stack:
        results: Iterator[None] = map(work, tasks)
        if len(tasks) > (_FEW_TASKS if is_busy else 1):
            threads = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
            contexts = [
                contextvars.copy_context() for _ in tasks
            ]  # so they know that they are busy
            results = stack.enter_context(threads).map(lambda c, t: c.run(work, t), contexts, tasks)
        for done, _ in enumerate(results, start=1):
            report(done / len(tasks))
