"""Writing on a thread of its own, so that a slow disk or reader holds up nothing else."""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")


class BackgroundWriter(Generic[T]):
    def __init__(self, write_all: Callable[[Iterator[T]], None]) -> None:
        """`write_all` runs on that thread, and is given the items as they come."""
        self.closed = Future[None]()  # with what `write_all` raised, if it did
        self._items = queue.SimpleQueue[T | None]()
        # Not an executor's, which takes no work once the interpreter has begun to exit.
        threading.Thread(None, self._work, "writer", [write_all], daemon=True).start()

    @property
    def backlog(self) -> int:
        return self._items.qsize()

    def write(self, item: T) -> None:
        if item and not self.closed.done():
            self._items.put(item)

    def finish(self) -> Future[None]:
        self._items.put(None)
        return self.closed

    def _work(self, write_all: Callable[[Iterator[T]], None]) -> None:
        try:
            write_all(iter(self._items.get, None))
        except Exception as error:
            self.closed.set_exception(error)
        else:
            self.closed.set_result(None)
