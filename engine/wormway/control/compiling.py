"""Compiling in another process while the sound goes on: what is asked for, and then the rest.

The code comes back through the kernel cache. Numba's compiler has one lock and can't be stopped,
so here it would hold up every build.
"""

from collections.abc import Callable, Sequence

from wormway.control.loop import ControlLoop, Lane
from wormway.control.synths import CORE_KERNELS
from wormway.native.compiler import uncompiled
from wormway.native.fingerprints import Kernel
from wormway.workers import tasks
from wormway.workers.jobs import Jobs
from wormway_analysis.base.processes import KeptWorker
from wormway_analysis.base.progress import Progress, unreported


class KernelCompiler:
    def __init__(self, loop: ControlLoop, jobs: Jobs) -> None:
        self.all_kernels = CORE_KERNELS
        self._loop, self._jobs, self._lane = loop, jobs, Lane(loop)
        self._process = KeptWorker(jobs.workers, "compiling")
        self._compiled: set[Kernel] = set()

    def has(self, kernels: Sequence[Kernel]) -> bool:
        """With no sound to keep going, a kernel is simply compiled where it is first used."""
        return not self._loop.is_running or self._compiled.issuperset(kernels)

    async def compile(
        self, kernels: Sequence[Kernel], on_wait: Callable[[], None] = lambda: None
    ) -> None:
        """Next after the kernel that is in hand. `on_wait` is called unless all are cached."""
        if not self.has(kernels) and (missing := await self._loop.in_worker(uncompiled, kernels)):
            on_wait()
            with self._jobs.reporting() as progress:
                await self._lane.add(self._in_process(missing, progress))
        self._compiled.update(kernels)

    async def compile_the_rest(self) -> None:
        missing = await self._loop.in_worker(uncompiled, self.all_kernels)
        self._compiled.update(set(self.all_kernels).difference(missing))
        for kernel in missing:
            await self._lane.add(self._in_process([kernel], unreported))
            self._compiled.add(kernel)
        await self._lane.add(self._end_process())

    async def _in_process(self, kernels: list[Kernel], progress: Progress) -> None:
        await self._loop.in_worker(
            lambda: self._process.living().call(tasks.compile_kernels, progress, kernels)
        )

    async def _end_process(self) -> None:
        await self._loop.in_worker(self._process.close)
