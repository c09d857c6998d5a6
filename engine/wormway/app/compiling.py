"""Compiling everything ahead, on all cores."""

import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor

from wormway.features.registry import KERNELS
from wormway.native.atomics import acquire, release
from wormway.native.compiler import uncompiled
from wormway.native.fingerprints import Kernel, fingerprint
from wormway.native.rings import consume, filled_cells, publish
from wormway.rt.null_driver import run_null_driver
from wormway.rt.stream import call_through
from wormway.timing.transport import read_transport
from wormway.workers import tasks
from wormway_analysis.base.processes import Workers, count_cores
from wormway_analysis.base.progress import Progress, unreported

_MOST_PROCESSES = 16  # each takes about 300 MB

# An engine compiles these as it starts, since they take no time.
_SMALL = acquire, release, consume, filled_cells, publish, read_transport
EVERY_KERNEL: tuple[Kernel, ...] = (*KERNELS, *_SMALL, run_null_driver, call_through)


def compile_everything(progress: Progress) -> int:
    """The engine's kernels and the analysis. Returns how many kernels were missing."""
    missing, workers = uncompiled(EVERY_KERNEL), Workers()
    ended = {kernel: threading.Event() for kernel in missing}
    waiting = deque[Kernel | None]([None, *missing])  # None is the analysis, which takes longest

    def work() -> None:
        with workers.opened("compiling") as worker:
            while waiting:
                progress("", 1 - len(waiting) / (len(missing) + 1))
                try:
                    kernel = waiting.popleft()
                except IndexError:  # another thread has taken the last
                    return
                if kernel is None:
                    worker.call(tasks.warm_up_analysis, unreported)
                    continue
                try:
                    for callee in filter(ended.__contains__, fingerprint(kernel).callees):
                        ended[callee].wait()
                    worker.call(tasks.compile_kernels, unreported, [kernel])
                finally:
                    ended[kernel].set()

    count = min(count_cores(), len(waiting), _MOST_PROCESSES)
    with ThreadPoolExecutor(count) as threads:
        try:
            for running in [threads.submit(work) for _ in range(count)]:
                running.result()
        finally:
            workers.cancel()
    return len(missing)
