"""Sharing out work on frames among the cores."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")

MAX_THREADS = 16  # each holds tens of megabytes while it searches
CHUNK_SAMPLES = 1 << 18  # of tapered frames, so that a chunk stays in the cache

_libraries = functools.cache(ThreadpoolController)  # finding them takes milliseconds


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def frame_chunks(count: int, window: int) -> list[slice]:
    return chunks(count, max(1, CHUNK_SAMPLES // window))


def on_all_cores(
    work: Callable[[Task], None],
    tasks: Sequence[Task],
    report: Callable[[float], None] = lambda _done: None,
) -> None:
    """Do every task, reporting the share that is done from the calling thread.

    BLAS rounds differently on different numbers of threads, so it gets one for each task.
    """
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    with _libraries().limit(limits=1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        results = pool.map(work, tasks) if len(tasks) > 1 else map(work, tasks)
        for done, _ in enumerate(results, start=1):
            report(done / len(tasks))
