"""Writing text on a thread of its own, so that a slow disk or reader holds up nothing else."""

import queue
import threading
from collections.abc import Callable
from typing import TextIO


class Clerk:
    def __init__(self, file: TextIO, on_failure: Callable[[OSError], bool]) -> None:
        """`on_failure` says whether to go on with the text that follows."""
        self._file, self._on_failure = file, on_failure
        self._texts = queue.SimpleQueue[str]()  # an empty one is the last
        self._thread = threading.Thread(target=self._work, name="clerk", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        return self._texts.qsize()

    def write(self, text: str) -> None:
        if text and self._thread.is_alive():
            self._texts.put(text)

    def finish(self, seconds: float | None = None) -> bool:
        """Wait for what is left. False if it is still writing after so long."""
        self._texts.put("")
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while text := self._texts.get():
            try:
                self._file.write(text)
                self._file.flush()
            except OSError as error:
                if not self._on_failure(error):
                    return
