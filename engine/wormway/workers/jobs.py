"""Who does the slow work. Offline it is done in place; live, by other threads and processes."""

import contextlib
import dataclasses
import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from wormway.control.synths import ALL_KERNELS, Kernel
from wormway.features.user_modes.tester import ModeTester
from wormway.native.compiler import is_compiled
from wormway.spec.limits import MAX_PLAYERS
from wormway.workers import tasks
from wormway.workers.processes import Worker, Workers
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.parts import BOTH, Parts
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, adopt_parts
from wormway_analysis.sources.snapshots import snapshot_of
from wormway_analysis.store.files import open_snapshot, save_snapshot

if TYPE_CHECKING:
    from wormway_analysis.incremental.grown import Grown

T = TypeVar("T")
Grower = Callable[[Float32s, bool, int], "Grown | None"]  # the arguments of `Growth.extend`

FILES = -1  # in place of a player: the jobs that read and write presets and mappings
AHEAD = -2  # likewise: loads that are begun before their time

_MOST_WAITING = 16  # jobs of one player


class Jobs:
    """It works in place: a job is done, or has raised, by the time that `do` returns."""

    works_in_place = True

    def __init__(self) -> None:
        self.progress: Progress = unreported
        self.has_stopped = False
        self._workers = Workers()  # in place, they only try a user's modes
        self.vetter = ModeTester(self._workers, stays=not self.works_in_place)

    def do(self, player: int | None, job: Callable[[], T]) -> Future[T]:
        """A player's jobs keep their order, and never wait for another player's."""
        return finished(job())

    def is_busy(self, player: int | None) -> bool:
        return False

    def analyze(self, paths: Sequence[str], settings: Settings, parts: Parts) -> Snapshot:
        return snapshot_of(paths, settings, self.progress, parts)

    def complete(self, snapshot: Snapshot, parts: Parts) -> None:
        """Give a snapshot these parts, from its own audio: its files may have changed since."""
        if not parts <= snapshot.parts:
            from wormway_analysis.pipeline.stages import completed

            adopt_parts(snapshot, completed(snapshot, parts, self.progress))

    def compile(self, kernels: Iterable[Kernel]) -> None:
        """Make these quick to use."""

    def grower(self, player: int, base: Snapshot | None, rate: int, settings: Settings) -> Grower:
        """The analysis of a new capture. It ends the player's last."""
        if base and base.sample_rate == rate:
            self.complete(base, BOTH)
        growth = tasks.new_growth(base, rate, settings)
        return lambda audio, is_new, keep: growth.extend(audio, is_new_take=is_new, keep=keep)

    def analyze_capture(self, audio: Float32s, rate: int, settings: Settings) -> "Grown":
        return tasks.analyze_capture(unreported, audio, rate, settings)


class LiveJobs(Jobs):
    works_in_place = False

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self._threads = {
            n: ThreadPoolExecutor(1, "load") for n in (None, FILES, AHEAD, *range(MAX_PLAYERS))
        }
        self._waiting: dict[int | None, int] = dict.fromkeys(self._threads, 0)
        self._gardener: Worker | None = None  # one process grows every capture

    def do(self, player: int | None, job: Callable[[], T]) -> Future[T]:
        def work() -> T:
            try:
                return job()
            except MemoryError:
                raise WormwayError("there is not enough memory for that source") from None
            finally:
                self.progress("", 1.0)
                with self._lock:
                    self._waiting[player] -= 1

        with self._lock:
            if self._waiting[player] >= _MOST_WAITING:
                who = "the engine" if player is None or player < 0 else f"player {player + 1}"
                raise WormwayError(f"{who} has too many loads waiting; let them finish")
            self._waiting[player] += 1
            return self._threads[player].submit(work)

    def is_busy(self, player: int | None) -> bool:
        return self._waiting[player] > 0

    def analyze(self, paths: Sequence[str], settings: Settings, parts: Parts) -> Snapshot:
        with self._workers.hired(f"the analysis of {paths[0]}") as worker:
            file, names = worker.call(tasks.analyze, self.progress, list(paths), settings, parts)
            snapshot = open_snapshot(file)  # which may go with the process
        named = zip(names, snapshot.files, strict=True)
        files = tuple(SourceFile(name, file.start) for name, file in named)
        return snapshot if files == snapshot.files else dataclasses.replace(snapshot, files=files)

    def complete(self, snapshot: Snapshot, parts: Parts) -> None:
        if parts <= snapshot.parts:
            return
        with (
            tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder,
            self._workers.hired(f"the analysis of {snapshot.files[0].name}") as worker,
        ):
            save_snapshot(snapshot, file := Path(folder) / "snapshot")
            fuller = worker.call(tasks.complete, self.progress, str(file), parts)
            adopt_parts(snapshot, open_snapshot(fuller))

    def compile(self, kernels: Iterable[Kernel], *, is_reported: bool = True) -> None:
        """Through the kernel cache: Numba's compiler has one lock, and can't be stopped."""
        if missing := [ALL_KERNELS.index(k) for k in kernels if not is_compiled(k)]:
            with self._workers.hired("compiling") as worker:
                progress = self.progress if is_reported else unreported
                worker.call(tasks.compile_kernels, progress, missing)

    def get_ready(self, *, may_capture: bool) -> None:
        """So that the first capture or change of mode need not wait for the compiler."""
        with contextlib.suppress(WormwayError):  # each is still done when it is needed
            if may_capture:
                self._living_gardener().call(tasks.warm_up, unreported)
            self.compile(ALL_KERNELS, is_reported=False)

    def grower(self, player: int, base: Snapshot | None, rate: int, settings: Settings) -> Grower:
        if base and base.sample_rate == rate:
            self.complete(base, BOTH)
        worker = self._living_gardener()
        worker.call(tasks.begin_growth, unreported, player, base, rate, settings)
        return lambda *piece: worker.call(tasks.grow, unreported, player, *piece)

    def analyze_capture(self, audio: Float32s, rate: int, settings: Settings) -> "Grown":
        return self._living_gardener().call(tasks.analyze_capture, unreported, audio, rate, settings)

    def stop(self) -> None:
        """End the processes, so that every job fails soon."""
        self.has_stopped = True
        self._workers.close()

    def close(self) -> None:
        self.stop()
        for thread in self._threads.values():
            thread.shutdown(cancel_futures=True)
        self.vetter.close()
        if self._gardener:
            self._workers.dismiss(self._gardener)

    def _living_gardener(self) -> Worker:
        with self._lock:
            if self._gardener and not self._gardener.is_alive:
                self._workers.dismiss(self._gardener)
                self._gardener = None
            self._gardener = self._gardener or self._workers.hire("the analysis of the capture")
            return self._gardener


def finished(result: T) -> Future[T]:
    (future := Future[T]()).set_result(result)
    return future
