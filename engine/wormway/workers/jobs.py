"""Analysing sources: in this process offline, and in others while sound is playing."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from wormway.workers import tasks
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.processes import Worker, Workers
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, adopt_parts, renamed
from wormway_analysis.sources.entries import open_entry
from wormway_analysis.sources.snapshots import snapshot_of
from wormway_analysis.store.files import open_snapshot, save_snapshot

_IDLE = "", 1.0


class Jobs:
    """Its methods block, so they are for worker threads."""

    def __init__(self, *, uses_processes: bool) -> None:
        self.uses_processes, self.workers = uses_processes, Workers()
        self.progress = _IDLE  # the stage of the latest work, and how much of it is done
        self.warn: Callable[[str], object] = warn  # of what is wrong with a source's files
        self._loading: dict[Worker, bool] = {}  # each with whether it has been cancelled

    def analyze(self, paths: Sequence[str], settings: Settings, parts: Parts) -> Snapshot:
        if not self.uses_processes:
            return snapshot_of(paths, settings, unreported, parts)
        with (
            self.reporting() as report,
            self._cancellable(f"the analysis of {paths[0]}") as worker,
        ):
            file, names = worker.call(tasks.analyze, report, list(paths), settings, parts)
            return renamed(open_entry(Path(file)).snapshot, names)  # it may go with the process

    def complete(self, snapshot: Snapshot, parts: Parts) -> None:
        """Give a snapshot these parts, from its own audio: its files may have changed since."""
        if parts <= snapshot.parts:
            return
        if not self.uses_processes:
            from wormway_analysis.pipeline.stages import completed

            adopt_parts(snapshot, completed(snapshot, parts))
            return
        with (
            self.reporting() as report,
            tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder,
            self.workers.opened(f"the analysis of {snapshot.files[0].name}") as worker,
        ):
            save_snapshot(snapshot, file := Path(folder) / "snapshot")
            fuller = worker.call(tasks.complete, report, str(file), parts)
            adopt_parts(snapshot, open_snapshot(fuller))

    def cancel_loads(self) -> None:
        """From any thread. It does not block."""
        for worker in list(self._loading):
            self._loading[worker] = True
            worker.kill()

    @contextlib.contextmanager
    def _cancellable(self, work: str) -> Iterator[Worker]:
        with self.workers.opened(work) as worker:
            self._loading[worker], worker.warn = False, self.warn
            try:
                yield worker
            except WormwayError:
                if self._loading[worker]:
                    raise WormwayError(f"{work} was cancelled") from None
                raise
            finally:
                del self._loading[worker]

    @contextlib.contextmanager
    def reporting(self) -> Iterator[Progress]:
        def report(stage: str, done: float) -> None:
            self.progress = stage, done

        try:
            yield report
        finally:
            self.progress = _IDLE
