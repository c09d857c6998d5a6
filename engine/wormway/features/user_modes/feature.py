"""A user's modes in an engine. Each is tested before it plays, and reloaded when it is saved."""

import contextlib
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from wormway.control.feature import Feature
from wormway.control.host import Host
from wormway.control.loop import Lane
from wormway.features.user_modes.drafts import Draft, Mistake, read_draft
from wormway.features.user_modes.guard import Guard
from wormway.features.user_modes.reading import UserMode, check_names, own_modes_in
from wormway.features.user_modes.tester import ModeTester
from wormway.modes.common.contract import Mode
from wormway.rt.synth import play_quantum
from wormway_analysis.base.errors import reason_of, warn_each_time
from wormway_analysis.snapshot.snapshot import Snapshot

_LOOK_SECONDS = 0.2


class UserModeFeature(Feature):
    kernels = (play_quantum,)

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.on_reload: Callable[[Path], None] = lambda _path: None
        self._tester, self._lane = ModeTester(host.loop, host.jobs), Lane(host.loop)
        self._faulted: set[Draft] = set()
        self._settled = {mode.name: mode.draft.text for mode in own_modes_in(self.state.table)}
        self._seen, self._look_due = dict(self._settled), 0.0

    async def begin(self, snapshots: Mapping[int, Snapshot]) -> None:
        """Compile and test each mode: on the first source, and on any other that it starts with."""
        for mode in own_modes_in(self.state.table):
            chosen = [s for n, s in snapshots.items() if n == 0 or self.state.mode(n) is mode]
            for snapshot in chosen:
                await self.loop.in_worker(self.host.jobs.complete, snapshot, mode.needs)
            await self._tester.test(mode, chosen, self.state.sample_rate)

    def is_ready(self, mode: Mode, snapshot: Snapshot) -> bool:
        return not isinstance(mode, UserMode) or snapshot in mode.tried_on

    async def get_ready(self, mode: Mode, snapshot: Snapshot) -> None:
        if isinstance(mode, UserMode):
            await self._tester.test(mode, [snapshot], self.state.sample_rate)

    def tick(self) -> None:
        if not self.state.table.own_modes:
            return
        self._warn_of_faults()
        is_free = self.loop.is_running and not (self.loop.is_closing or self._lane.is_busy)
        if is_free and time.monotonic() >= self._look_due:
            self._look_due = time.monotonic() + _LOOK_SECONDS
            self._lane.add(self._look())

    def _warn_of_faults(self) -> None:
        """Once for each draft, of those that its test missed."""
        for built in self.state.built.values():
            mode, guard = built.plan.mode, built.synth.mode_state
            has_failed = isinstance(guard, Guard) and guard.faults
            if has_failed and isinstance(mode, UserMode) and mode.draft not in self._faulted:
                self._faulted.add(mode.draft)
                line = mode.written.step.__code__.co_firstlineno
                reason = "step used a bad index or gave a bad wait, and was cut short"
                warn_each_time(str(mode.draft.mistake(line, reason)))

    async def _look(self) -> None:
        """A text must be seen twice running, since an editor may save in several steps."""
        for mode in own_modes_in(self.state.table):
            with contextlib.suppress(Mistake):  # it is gone for a moment
                draft = await self.loop.in_worker(read_draft, mode.draft.path)
                if self._settled[mode.name] != draft.text == self._seen[mode.name]:
                    self._settled[mode.name] = draft.text
                    await self._reload_or_warn(mode, draft)
                self._seen[mode.name] = draft.text

    async def _reload_or_warn(self, old: UserMode, draft: Draft) -> None:
        try:
            await self._reload(old, draft)
        except Exception as error:  # even a fault of ours must not end the watch
            if not self.loop.is_closing:
                warn_each_time(f"{reason_of(error)}. The old {old.name} plays on.")
        else:
            self.on_reload(draft.path)

    async def _reload(self, old: UserMode, draft: Draft) -> None:
        state, host, built = self.state, self.host, list(self.state.built.values())
        playing = [each for each in built if each.plan.mode.name == old.name]
        snapshots = [each.recording.snapshot for each in playing or built[:1]]
        new = await self._tester.read_tested(draft, snapshots, state.sample_rate)
        if new.name != old.name:
            line = draft.line_with(r"^MODE\b")
            raise draft.mistake(line, "a mode keeps its name until the next start")
        modes = own_modes_in(state.table)
        check_names(new, state.table.with_modes(mode for mode in modes if mode is not old))
        state.adopt(state.table.with_modes(new if mode is old else mode for mode in modes))
        players = [player for player in state.built if state.mode(player) is new]
        for swap in [host.players.lanes[n].add(host.builds.settle(n)) for n in players]:
            await swap
