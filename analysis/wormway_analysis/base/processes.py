"""Handing work to other processes. See `child.py` for their side."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.progress import Progress, unreported

P = ParamSpec("P")
T = TypeVar("T")
Task = TypeVar("Task")

_CLEARING_SECONDS = 5

_ON_WINDOWS = 0
if sys.platform == "win32":  # the first does what `start_new_session` does elsewhere
    _ON_WINDOWS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS


class Worker:
    def __init__(self, work: str) -> None:
        self._work, self._lock = work, threading.Lock()
        self.warn: Callable[[str], object] = warn
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wormway_analysis.base.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the engine alone
            creationflags=_ON_WINDOWS,
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        job: Callable[Concatenate[Progress, P], T],
        progress: Progress,
        *arguments: P.args,
        **_none: P.kwargs,
    ) -> T:
        """Blocks until the process answers. The pipes are private, so pickle is safe on them."""
        process = self._process
        assert process.stdin and process.stdout
        with self._lock, contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump((job, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            while True:
                match pickle.load(process.stdout):
                    case "progress", stage, done:
                        progress(stage, done)
                    case "warning", text:
                        self.warn(text)
                    case "error", text:
                        raise WormwayError(text)
                    case "result", result:
                        return result  # type: ignore[no-any-return]
        self.kill()
        raise WormwayError(f"{self._work} was cut short: its process ended with {process.wait()}")

    def kill(self) -> None:
        self._process.kill()

    def cancel(self) -> None:
        """It drops its work, clears up what it was writing, and ends."""
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_CLEARING_SECONDS)
        self.kill()

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._process.communicate()  # closing its input ends it
        self._process.wait()


class Workers:
    """The processes of one engine. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[Worker] = set()
        self._is_closed = False

    def open(self, work: str) -> Worker:
        """`work` names what it does, for the error if it dies."""
        with self._lock:
            if self._is_closed:
                raise WormwayError("the engine has stopped")
            self._running.add(worker := Worker(work))
        return worker

    def release(self, worker: Worker) -> None:
        worker.close()
        with self._lock:
            self._running.discard(worker)

    @contextlib.contextmanager
    def opened(self, work: str) -> Iterator[Worker]:
        worker = self.open(work)
        try:
            yield worker
        finally:
            self.release(worker)

    def kill(self) -> None:
        """Every call fails soon, and no more are opened."""
        for worker in self._last_ones():
            worker.kill()

    def cancel(self) -> None:
        """Like `kill`, but each clears up first."""
        with ThreadPoolExecutor() as threads:
            threads.map(Worker.cancel, self._last_ones())

    def close(self) -> None:
        for worker in self._last_ones():
            self.release(worker)

    def _last_ones(self) -> list[Worker]:
        with self._lock:
            self._is_closed = True
            return list(self._running)


class KeptWorker:
    """A process that stays between calls. It is opened when first needed, and again if it dies."""

    def __init__(self, workers: Workers, work: str) -> None:
        self._workers, self._work, self._lock = workers, work, threading.RLock()
        self._worker: Worker | None = None

    def living(self) -> Worker:
        with self._lock:
            if not (self._worker and self._worker.is_alive):
                self.close()
                self._worker = self._workers.open(self._work)
            return self._worker

    def close(self) -> None:
        with self._lock:
            if worker := self._worker:
                self._worker = None
                worker.kill()  # it may be in an endless loop
                self._workers.release(worker)


def share_out(
    job: Callable[[Progress, Task], T], tasks: Sequence[Task], helpers: int, work: str
) -> Generator[T]:
    """The result of each task, in order. This process works too, so none waits for a helper.

    The first task should be empty: each helper does it, to load the job's modules.
    """
    waiting, workers = deque((task, Future[T]()) for task in tasks), Workers()
    results = deque(result for _, result in waiting)

    def do_next(call: Callable[[Task], T]) -> bool:
        try:
            task, result = waiting.popleft()
        except IndexError:
            return False
        try:
            result.set_result(call(task))
        except Exception as error:
            waiting.clear()
            result.set_exception(error)
        return True

    def assist() -> None:
        with workers.opened(work) as worker:
            worker.call(job, unreported, tasks[0])
            while do_next(lambda task: worker.call(job, unreported, task)):
                pass

    with ThreadPoolExecutor(helpers + 1) as threads:
        try:
            for _ in range(helpers):
                threads.submit(assist)
            while results:
                if results[0].done() or not do_next(lambda task: job(unreported, task)):
                    yield results.popleft().result()
        finally:
            waiting.clear()
            workers.kill()


def count_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
