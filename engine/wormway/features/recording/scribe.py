"""Writing one recording on a thread of its own, so that a slow disk holds up nothing else."""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future

from wormway_analysis.audio.appending import AppendingFile
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

_MOST_WAITING_BYTES = 1 << 28


class Scribe:
    def __init__(self, file: AppendingFile, complain: Callable[[WormwayError], None]) -> None:
        self.closed = Future[None]()
        self._file, self._complain = file, complain
        self._pieces = queue.SimpleQueue[tuple[int, Float32s] | None]()
        # Not an executor's, which takes no work once the interpreter has begun to exit.
        threading.Thread(target=self._work, name="recording", daemon=True).start()

    def write(self, place: int, audio: Float32s) -> None:
        """At that sample of the file, after silence if need be. It never waits."""
        if self._pieces.qsize() * audio.nbytes < _MOST_WAITING_BYTES:
            self._pieces.put((place, audio))

    def finish(self) -> None:
        self._pieces.put(None)

    def _work(self) -> None:
        file = self._file
        try:
            with contextlib.closing(file):
                while piece := self._pieces.get():
                    self._append(*piece)
            if not file.samples:
                file.path.unlink()
        except OSError as error:
            seconds, reason = file.samples / file.sample_rate, error.strerror
            self._complain(WormwayError(f"{file.path} ends at {seconds:.1f} s: {reason}"))
        finally:
            self.closed.set_result(None)

    def _append(self, place: int, audio: Float32s) -> None:
        file = self._file
        if gap := place - file.samples:
            if file.samples:
                lost = f"{gap / file.sample_rate:.1f} s"
                self._complain(WormwayError(f"{file.path} fell behind; {lost} of it are silence"))
            file.append_silence(gap)
        file.append(audio)
