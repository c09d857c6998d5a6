"""Starting the builds that pending changes wait for, and undoing the changes if those fail."""

from wormway.control.builds import BuildCoordinator
from wormway.control.callers import requests_in
from wormway.control.effects import EffectBuilder
from wormway.control.loop import Lane
from wormway.control.players import Players
from wormway.control.state import EngineState


class PendingBuilds:
    def __init__(
        self, state: EngineState, builds: BuildCoordinator, effects: EffectBuilder, players: Players
    ) -> None:
        self._state, self._builds, self._effects, self._players = state, builds, effects, players
        self._loop, self._effect_lane = state.loop, Lane(state.loop)
        self._quick: set[int | None] = set()  # whose builds have been started
        self._slow: set[int | None] = set()

    def start(self) -> None:
        """Live, a quick build overtakes the player's loads, and a slow one waits for them."""
        if not self._state.pending:
            return
        if not self._loop.is_running:
            self._loop.start(self.finish())
            return
        for owner in self._owners():
            if owner in self._quick:
                continue
            if owner is not None and self._builds.is_quick(owner):
                self._loop.detach(self._loop.start(self._counted(owner, self._quick)))
            elif owner not in self._slow:
                self._loop.detach(self._loop.start(self._counted(owner, self._slow)))

    async def finish(self) -> None:
        """Return when all that is pending now has been sent or undone."""
        for owner in self._owners():
            await self._build(owner)

    def _owners(self) -> list[int | None]:
        return list(dict.fromkeys(owner for owner, _ in self._state.pending))

    async def _counted(self, owner: int | None, started: set[int | None]) -> None:
        started.add(owner)
        try:
            if owner is not None and started is self._slow:
                await self._players.lanes[owner].add(self._build(owner), is_ours=True)
            else:
                await self._build(owner)
        finally:
            started.discard(owner)

    async def _build(self, owner: int | None) -> None:
        pending = self._state.pending_for(owner)
        try:
            if owner is None:
                await self._effect_lane.add(self._effects.settle())
            else:
                await self._builds.settle(owner)
        except Exception as error:
            undone = self._state.undo(owner, pending)
            if undone and not requests_in(undone):
                raise
            for request in () if self._loop.is_closing else requests_in(undone):
                request.caller.refuse(request.address, error)
