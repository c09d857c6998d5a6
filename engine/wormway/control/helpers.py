"""The threads that render players beside the main one, offline."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from wormway.control.state import EngineState
from wormway.modes.common.events import new_events
from wormway.native.atomics import Atomic, release
from wormway.native.compiler import entry_point
from wormway.rt.callback import Team
from wormway.rt.sharing import Share, Sharing, lend_a_hand, render_together
from wormway_analysis.base.processes import count_cores

_EVENT_CELLS = 1024  # more than a player reports in a quantum
_LEAST_VOICES = 8  # below which the threads would mostly wait for each other


class Helpers:
    def __init__(self, state: EngineState) -> None:
        self._state, self._most = state, count_cores() - 1
        self._threads, self._team = ThreadPoolExecutor(max(self._most, 1)), list[Team]()

    @contextlib.contextmanager
    def helping(self) -> Iterator[None]:
        """Round calls of the callback. Players that listen to each other can't be shared out."""
        state, core = self._state, self._state.core
        count = min(self._most, len(state.built) - 1)
        if count < 1 or core.voices < _LEAST_VOICES or not self._are_independent():
            yield
            return
        if not self._team:
            rings = ((new_events(_EVENT_CELLS), new_events(_EVENT_CELLS)) for _ in core.slots)
            shares = [
                Share(s, *own, Atomic(), Atomic()) for s, own in zip(core.slots, rings, strict=True)
            ]
            self._team.append(
                Team(render_together, Sharing(shares, state.events, state.sent_notes, Atomic()))
            )
        core.team, sharing = self._team[0], self._team[0].sharing
        sharing.is_over.value, stop = 0, entry_point(release, is_brief=True)
        running = [self._threads.submit(entry_point(lend_a_hand), sharing) for _ in range(count)]
        try:
            yield
        finally:
            core.team = None
            stop(sharing.is_over, 1)
            for each in running:
                if not each.cancel():
                    each.result()

    def close(self) -> None:
        for team in self._team:  # an interruption may have left the threads spinning
            self._state.core.team, team.sharing.is_over.value = None, 1
        self._threads.shutdown()

    def _are_independent(self) -> bool:
        targets = (built.plan.target or "" for built in self._state.built.values())
        return not (self._state.table.own_modes or any(x.startswith("player ") for x in targets))
