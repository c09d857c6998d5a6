"""Sharing out a batch among processes, under one progress bar."""

import contextlib
import gc
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from wormway.cli import terminal
from wormway.cli.delivery.render_job import RenderJob, render_file
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.processes import Worker, Workers, count_cores
from wormway_analysis.base.progress import Progress, portion
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.snapshots import snapshot_of

_ANALYSIS_SHARE = 0.5
_COMPILING = "compiling"


def run_batch(batch: Sequence[Sequence[RenderJob]], jobs: int | None) -> None:
    """`batch` holds the variations of each source. If any fails, the rest are made first."""
    total = sum(map(len, batch))
    jobs = min(jobs or count_cores(), total)
    with terminal.progress_bar("Rendering") as progress, ThreadPoolExecutor(jobs) as threads:
        running = _Batch(batch, jobs, progress)
        try:
            for work in [threads.submit(running.work) for _ in range(jobs)]:
                work.result()
        finally:
            running.stop()
    if running.failed:
        raise WormwayError(f"{running.failed} of {total} files could not be made")


class _Batch:
    def __init__(self, batch: Sequence[Sequence[RenderJob]], jobs: int, progress: Progress) -> None:
        # A source's first variation analyses it, and the others wait to find that in the cache.
        turns = [(index, n) for index, row in enumerate(batch) for n in range(len(row))]
        self._turns = deque(sorted(turns, key=lambda turn: (turn[0] // jobs, turn[1])))
        self._analysed = [threading.Event() for _ in batch]
        self._batch, self._progress, self._total = batch, progress, len(turns)
        self._workers, self._lock = Workers(), threading.Lock()
        self._shares: dict[tuple[int, int], float] = {}  # of those in hand
        self._said: set[str] = set()
        self._done = self.failed = 0
        self._is_stopped = False

    def work(self) -> None:
        """Keep one process busy. One that dies is replaced."""
        while self._turns:
            with self._workers.opened("the render") as worker:
                while worker.is_alive and (turn := self._next_turn()):
                    self._take(turn, worker)

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            self._turns.clear()
        self._workers.cancel()

    def _next_turn(self) -> tuple[int, int] | None:
        with self._lock:
            return self._turns.popleft() if self._turns else None

    def _take(self, turn: tuple[int, int], worker: Worker) -> None:
        job, analysed = self._batch[turn[0]][turn[1]], self._analysed[turn[0]]

        def report(stage: str, share: float) -> None:
            if stage == _COMPILING:
                terminal.say_compiling()
            if share > _ANALYSIS_SHARE:
                analysed.set()
            with self._lock:
                self._shares[turn] = share
                self._show()

        if turn[1]:
            analysed.wait()
        try:
            worker.call(_render_aside, report, job)
        except WormwayError as error:
            self._blame(job, str(error))
        finally:
            analysed.set()
        with self._lock:
            self._shares.pop(turn, None)
            self._done += 1
            self._show()

    def _blame(self, job: RenderJob, reason: str) -> None:
        source = job.sources[0] if job.sources else str(job.output)
        message = reason if source in reason else f"{source}: {reason}"
        with self._lock:
            self.failed += 1
            if not self._is_stopped and message not in self._said:
                self._said.add(message)
                terminal.notice(f"wormway: {message}")

    def _show(self) -> None:
        done = self._done + sum(self._shares.values())
        self._progress(f"{self._done} of {self._total}", done / self._total)


def _render_aside(progress: Progress, job: RenderJob) -> None:
    """In a worker's process."""

    def analysed(sources: Sequence[str], settings: Settings, parts: Parts) -> Snapshot:
        return snapshot_of(sources, settings, portion(progress, 0, _ANALYSIS_SHARE), parts)

    rendering = contextlib.nullcontext(portion(progress, _ANALYSIS_SHARE, 1))
    try:
        render_file(job, analysed, lambda _title: rendering, lambda: progress(_COMPILING, 0))
    except MemoryError:
        raise WormwayError("there is not enough memory; try fewer --jobs") from None
    finally:
        gc.collect()  # an engine is full of cycles, and holds its source
        gc.freeze()  # so that the libraries' objects aren't searched again for each file
