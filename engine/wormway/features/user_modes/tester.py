"""Having a worker process compile and test a user's mode."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from wormway.control.loop import ControlLoop, Lane
from wormway.features.user_modes.drafts import Draft, Mistake
from wormway.features.user_modes.reading import UserMode, read_mode
from wormway.features.user_modes.trial import try_draft
from wormway.native.compiler import MachineCode
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.processes import KeptWorker
from wormway_analysis.base.progress import unreported
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import save_snapshot


class ModeTester:
    """Live, it keeps its process: a compiler that is warm is far quicker."""

    def __init__(self, loop: ControlLoop, jobs: Jobs) -> None:
        self._loop, self._lane, self._stays = loop, Lane(loop), jobs.uses_processes
        self._process = KeptWorker(jobs.workers, "its test")

    async def test(self, mode: UserMode, snapshots: Sequence[Snapshot], rate: int) -> None:
        """Make it ready to play these, or raise."""

        async def job() -> None:
            if untried := [each for each in snapshots if each not in mode.tried_on]:
                known = mode.guarded.code
                code = await self._loop.in_worker(self._try, mode.draft, known, untried, rate)
                if known is None:
                    await self._loop.in_worker(mode.guarded.link, code)
                mode.tried_on.update(untried)

        await self._lane.add(job())

    async def read_tested(self, draft: Draft, snapshots: Sequence[Snapshot], rate: int) -> UserMode:
        """The file runs in this process only once it has passed in the other."""

        async def job() -> UserMode:
            code = await self._loop.in_worker(self._try, draft, None, snapshots, rate)
            mode = await self._loop.in_worker(read_mode, draft)
            await self._loop.in_worker(mode.guarded.link, code)
            mode.tried_on.update(snapshots)
            return mode

        return await self._lane.add(job())

    def _try(
        self, draft: Draft, code: MachineCode | None, snapshots: Sequence[Snapshot], rate: int
    ) -> MachineCode:
        with tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder:
            files = {str(Path(folder) / str(n)): each for n, each in enumerate(set(snapshots))}
            may_stay = False
            try:
                worker = self._process.living()
                for file, snapshot in files.items():
                    save_snapshot(snapshot, file)
                verdict = worker.call(try_draft, unreported, draft, code, list(files), rate)
                may_stay = not (isinstance(verdict, Mistake) and verdict.runs_on)
            except WormwayError as error:
                raise draft.mistake(None, str(error)) from None
            finally:
                if not (may_stay and self._stays):
                    self._process.close()
        if isinstance(verdict, Mistake):
            raise verdict
        return verdict
