"""Sharing out work on frames among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Task = TypeVar("Task")


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def on_all_cores(
    work: Callable[[Task], None],
    tasks: Sequence[Task],
    report: Callable[[float], None] = lambda _done: None,
) -> None:
    """Do every task, reporting the share that is done from the calling thread.

    BLAS rounds differently on different numbers of threads, so it gets one for each task.
    """
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(os.cpu_count()) as pool:
        for done, _ in enumerate(pool.map(work, tasks), start=1):
            report(done / len(tasks))
