"""The control thread. It owns all of the host's state, which therefore needs no locks.

Other threads `call` it. It never waits: slow work goes to `in_worker`, and a coroutine awaits the
result while the loop goes on. Until `run`, and so always offline, the calling thread is the owner
and all work is done at once. asyncio can't do that, since its tasks need a running loop.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Coroutine, Generator
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

from wormway_analysis.base.errors import WormwayError, reason_of, warn

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

MOST_WAITING = 16  # jobs in a lane that users can fill

_TICK_SECONDS = 0.01
_WAIT_SECONDS = 0.25  # on Windows, Ctrl-C is not noticed until a wait ends


class Task(Future[T]):
    """A result that is on its way. It arrives on the control thread."""

    def __await__(self) -> Generator["Task[T]", None, T]:
        if not self.done():
            yield self
        return self.result()


class ControlLoop:
    def __init__(self) -> None:
        self.is_closing = False  # work that fails from now on was only cut short
        # Each other thread waits for its answer, so the inbox holds one item for each at most.
        self._inbox = queue.SimpleQueue[Callable[[], object]]()
        self._thread: threading.Thread | None = None
        self._owner: int | None = None
        self._workers = 0
        self._is_stopping = False

    @property
    def is_running(self) -> bool:
        return self._thread is not None

    def is_current(self) -> bool:
        """Whether the calling thread owns the state."""
        return self._owner is None or self._owner == threading.get_ident()

    def run(self, tick: Callable[[], None], catch_up: Callable[[], None]) -> None:
        """Start the thread. It calls `tick` every 10 ms, and `catch_up` after each action."""
        self._thread = threading.Thread(None, self._run, "control", (tick, catch_up), daemon=True)
        self._owner = 0
        self._thread.start()

    def stop(self) -> None:
        """Wait for one more tick, and for the work in hand. The caller is then the owner."""
        if self._thread:
            self._is_stopping = True
            self._thread.join()
            self._thread, self._owner = None, threading.get_ident()

    def call(self, action: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """From any thread: do it on the control thread, and wait for the result."""
        if self.is_current():
            return action(*arguments)
        return self.wait(self.submit(action, *arguments))

    def submit(self, action: Callable[[*Arguments], T], *arguments: *Arguments) -> Task[T]:
        """As `call`, for a thread that has its own way to wait."""
        (task := Task[T]()).set_running_or_notify_cancel()
        self._post(lambda: _outcome(task, action, *arguments)())
        return task

    def wait(self, task: Task[T]) -> T:
        """Never on the running control thread."""
        while self.is_running and not task.done():
            with contextlib.suppress(TimeoutError):
                task.exception(_WAIT_SECONDS)
        if not task.done():
            raise WormwayError("the engine has stopped")
        return task.result()

    def start(self, coroutine: Coroutine[Any, Any, T]) -> Task[T]:
        """Run it until it has to wait. If it fails before that, this raises."""
        self._resume(coroutine, task := Task[T]())
        if task.done():
            task.result()
        return task

    def in_worker(self, job: Callable[[*Arguments], T], *arguments: *Arguments) -> Task[T]:
        """Do it on another thread. It must leave the host's state alone."""
        task = Task[T]()

        def work() -> None:
            self._inbox.put(partial(self._end_work, _outcome(task, job, *arguments)))

        if self.is_running:
            threading.Thread(target=work, name="worker", daemon=True).start()
            self._workers += 1
        else:
            task.set_result(job(*arguments))
        return task

    def detach(self, task: Task[Any]) -> None:
        """Nothing will await it, so warn if it fails."""
        task.add_done_callback(lambda done: self._survive(done.result))

    def _run(self, tick: Callable[[], None], catch_up: Callable[[], None]) -> None:
        self._owner, due, is_last = threading.get_ident(), 0.0, False
        while not (is_last and self._workers == 0 and self._inbox.empty()):
            with contextlib.suppress(queue.Empty):
                self._survive(self._inbox.get(timeout=max(due - time.perf_counter(), 0)))
            if time.perf_counter() >= due:
                due, is_last = time.perf_counter() + _TICK_SECONDS, self._is_stopping
                self._survive(tick)
            self._survive(catch_up)

    def _post(self, action: Callable[[], object]) -> None:
        if self.is_running or not self.is_current():
            self._inbox.put(action)
        else:
            action()

    def _resume(self, coroutine: Coroutine[Any, Any, T], task: Task[T]) -> None:
        try:
            awaited = coroutine.send(None)
        except StopIteration as end:
            task.set_result(end.value)
        except Exception as error:
            task.set_exception(error)
        else:
            awaited.add_done_callback(lambda _: self._post(partial(self._resume, coroutine, task)))

    def _end_work(self, deliver: Callable[[], None]) -> None:
        self._workers -= 1
        deliver()

    def _survive(self, action: Callable[[], object]) -> None:
        """Even a fault of ours must not end the show."""
        try:
            action()
        except Exception as error:
            if not self.is_closing:
                warn(f"Playing on after this: {reason_of(error)}")


class Lane:
    """Jobs that run one at a time, in order. One that has an `owner` to name can be full."""

    def __init__(self, loop: ControlLoop, owner: str = "") -> None:
        self._loop, self._owner, self._count = loop, owner, 0
        self._last: Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._count > 0

    def add(self, job: Coroutine[Any, Any, T], *, is_ours: bool = False) -> Task[T]:
        """There is always room for a job of the host's own."""
        if self._owner and self._count >= MOST_WAITING and not is_ours:
            job.close()
            raise WormwayError(f"{self._owner} has too many loads waiting; let them finish")
        return self._loop.start(self._in_turn(job))

    async def _in_turn(self, job: Coroutine[Any, Any, T]) -> T:
        before, self._last = self._last, (own := Task[None]())
        self._count += 1
        try:
            if before:
                await before
            return await job
        finally:
            self._count -= 1
            own.set_result(None)


def _outcome(
    task: Task[T], action: Callable[[*Arguments], T], *arguments: *Arguments
) -> Callable[[], None]:
    """Do it now. What is returned gives the task its result."""
    try:
        return partial(task.set_result, action(*arguments))
    except MemoryError:
        return partial(task.set_exception, WormwayError("there is not enough memory for that"))
    except BaseException as error:
        return partial(task.set_exception, error)
