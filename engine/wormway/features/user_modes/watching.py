"""A user's modes in a running engine: each is swapped in anew when its file is saved."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.features.user_modes.drafts import Draft, Mistake, read_draft
from wormway.features.user_modes.guard import Guard
from wormway.features.user_modes.reading import UserMode, check_names, own_modes_in
from wormway.namespace.table import Table
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import reason_of, warn_each_time
from wormway_analysis.snapshot.snapshot import Snapshot

_LOOK_SECONDS = 0.2


class ModeFiles:
    def __init__(self, state: EngineState, players: Players, jobs: Jobs) -> None:
        self._state, self._players, self._jobs = state, players, jobs
        self.on_reload: list[Callable[[Path], None]] = []
        self._faulted: set[Draft] = set()
        self._stopped = threading.Event()

    def begin(self, snapshots: Mapping[int, Snapshot]) -> None:
        """Compile and try each mode: on the first source, and on any other that it starts with."""
        for mode in own_modes_in(self._state.table):
            chosen = [s for n, s in snapshots.items() if n == 0 or self._state.mode(n) is mode]
            for snapshot in chosen:
                self._jobs.complete(snapshot, mode.needs)
            self._jobs.vetter.vet(mode, chosen, self._state.sample_rate)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Closing the crew ends a trial that is under way, and so the thread."""
        if self._state.table.own_modes:
            threading.Thread(target=self._watch, daemon=True).start()
        try:
            yield
        finally:
            self._stopped.set()

    def tick(self) -> None:
        """Tell, once for each draft, of a fault that its trial missed."""
        for built in list(self._state.built.values()) if self._state.table.own_modes else ():
            mode, guard = built.plan.mode, built.synth.mode_state
            has_failed = isinstance(guard, Guard) and guard.faults
            if has_failed and isinstance(mode, UserMode) and mode.draft not in self._faulted:
                self._faulted.add(mode.draft)
                line = mode.written.step.__code__.co_firstlineno
                reason = "step used a bad index or gave a bad wait, and was cut short"
                warn_each_time(str(mode.draft.mistake(line, reason)))

    def _watch(self) -> None:
        """A text must be seen twice running, since an editor may save in several steps."""
        settled = {mode.name: mode.draft.text for mode in own_modes_in(self._state.table)}
        seen = dict(settled)
        while not self._stopped.wait(_LOOK_SECONDS):
            for mode in own_modes_in(self._state.table):
                with contextlib.suppress(Mistake):  # it is gone for a moment
                    draft = read_draft(mode.draft.path)
                    if settled[mode.name] != draft.text == seen[mode.name]:
                        settled[mode.name] = draft.text
                        self._reload_or_warn(mode, draft)
                    seen[mode.name] = draft.text

    def _reload_or_warn(self, old: UserMode, draft: Draft) -> None:
        try:
            self._reload(old, draft)
        except Exception as error:  # even a fault of ours must not end the watch
            if not self._stopped.is_set():
                warn_each_time(f"{reason_of(error)}. The old {old.name} plays on.")
        else:
            for listener in self.on_reload:
                listener(draft.path)

    def _reload(self, old: UserMode, draft: Draft) -> None:
        state, built = self._state, self._state.built.copy()
        playing = [each for each in built.values() if each.plan.mode.name == old.name]
        snapshots = [each.recording.snapshot for each in playing or list(built.values())[:1]]
        new = self._jobs.vetter.vetted(draft, snapshots, state.sample_rate)
        if new.name != old.name:
            line = draft.line_with(r"^MODE\b")
            raise draft.mistake(line, "a mode keeps its name until the next start")
        modes = own_modes_in(state.table)
        check_names(new, [mode for mode in modes if mode is not old])
        state.adopt(Table(new if mode is old else mode for mode in modes))
        players = [player for player in state.built.copy() if state.mode(player) is new]
        for swap in [self._jobs.do(n, partial(self._players.settler.settle, n)) for n in players]:
            swap.result()
