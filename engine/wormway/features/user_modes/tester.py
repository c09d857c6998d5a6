"""The engine's side of a trial."""

import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from wormway.features.user_modes.drafts import Draft, Mistake
from wormway.features.user_modes.reading import UserMode, read_mode
from wormway.features.user_modes.trial import try_draft
from wormway.modes.common.contract import Mode
from wormway.native.compiler import MachineCode
from wormway.workers.processes import Worker, Workers
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import unreported
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import save_snapshot


def is_vetted(mode: Mode, snapshot: Snapshot) -> bool:
    return not isinstance(mode, UserMode) or snapshot in mode.tried_on


class ModeTester:
    """One that `stays` keeps its worker until `close`: a compiler that is warm is far quicker."""

    def __init__(self, workers: Workers, *, stays: bool) -> None:
        self._workers, self._stays = workers, stays
        self._lock = threading.RLock()
        self._worker: Worker | None = None

    def vet(self, mode: Mode, snapshots: Sequence[Snapshot], sample_rate: int) -> None:
        """Make a user's mode ready to play these, or raise."""
        untried = [snapshot for snapshot in snapshots if not is_vetted(mode, snapshot)]
        if untried and isinstance(mode, UserMode):
            code = self._try(mode.draft, mode.guarded.code, untried, sample_rate)
            if mode.guarded.code is None:
                mode.guarded.link(code)
            mode.tried_on.update(untried)

    def vetted(self, draft: Draft, snapshots: Sequence[Snapshot], sample_rate: int) -> UserMode:
        """The file runs in this process only once it has passed in the other."""
        code = self._try(draft, None, snapshots, sample_rate)
        mode = read_mode(draft)
        mode.guarded.link(code)
        mode.tried_on.update(snapshots)
        return mode

    def close(self) -> None:
        with self._lock:
            if worker := self._worker:
                self._worker = None
                worker.kill()  # it may be in an endless loop
                self._workers.dismiss(worker)

    def _try(
        self, draft: Draft, code: MachineCode | None, snapshots: Sequence[Snapshot], rate: int
    ) -> MachineCode:
        with (
            self._lock,
            tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder,
        ):
            if not (self._worker and self._worker.is_alive):
                self.close()
                self._worker = self._workers.hire("its trial")
            files = {str(Path(folder) / str(n)): each for n, each in enumerate(set(snapshots))}
            may_stay = False
            try:
                for file, snapshot in files.items():
                    save_snapshot(snapshot, file)
                verdict = self._worker.call(try_draft, unreported, draft, code, list(files), rate)
                may_stay = not (isinstance(verdict, Mistake) and verdict.runs_on)
            except WormwayError as error:
                raise draft.mistake(None, str(error)) from None
            finally:
                if not (may_stay and self._stays):
                    self.close()
        if isinstance(verdict, Mistake):
            raise verdict
        return verdict
