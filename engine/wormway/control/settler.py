"""Keeping each player in line with its parameters, at once if that is quick."""

from collections.abc import Callable, Sequence
from functools import partial

from wormway.control.builds import Builder
from wormway.control.changes import PendingChange
from wormway.control.command_queue import AudioCommand, Line
from wormway.control.state import EngineState
from wormway.features.user_modes.tester import is_vetted
from wormway.modes.common.curation import Curation
from wormway.namespace.table import EFFECT_SWITCHES
from wormway.native.compiler import is_compiled
from wormway.rt.commands import NOW
from wormway.sources.prepared import PreparedSource
from wormway.spec.parameters import Sound
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError


class Settler:
    def __init__(self, state: EngineState, builder: Builder, jobs: Jobs) -> None:
        self._state, self._builder, self._jobs = state, builder, jobs
        # Told when held changes can't be built, since no caller waits for that.
        self.on_failure: list[Callable[[int, Sequence[PendingChange], WormwayError], None]] = []
        self._catching_up: set[int | None] = set()

    def settle(
        self,
        player: int,
        new: PreparedSource | None = None,
        *,
        at: int = NOW,
        lines: Sequence[Line] = (),
        has_grown: bool = False,
        along: Sequence[AudioCommand] = (),
    ) -> None:
        """As the builder's, after whatever analysing and compiling that needs."""
        if recording := new or self._state.recording(player):
            while not (parts := self._state.plan(player).needs) <= recording.snapshot.parts:
                self._jobs.complete(recording.snapshot, parts)
            resumes = has_grown or (new is None and self._is_being_curated(player))
            self._jobs.compile(self._state.plan(player).kernels(resumes=resumes))
            if not has_grown:  # a capture can't wait for a trial of each piece
                mode, rate = self._state.mode(player), self._state.sample_rate
                self._jobs.vetter.vet(mode, [recording.snapshot], rate)
        self._builder.settle(player, new, at=at, lines=lines, has_grown=has_grown, along=along)

    def catch_up(self) -> None:
        """Build what the held changes wait for. Slow work goes to the crew."""
        with self._state.lock:
            owners = dict.fromkeys(owner for owner, _ in self._state.pending)
        for owner in owners:
            if owner is not None and (self._jobs.works_in_place or self._is_quick(owner)):
                self._catch_up(owner)
            elif owner not in self._catching_up:
                self._catching_up.add(owner)
                try:
                    self._jobs.do(owner, partial(self._catch_up_slowly, owner))
                except WormwayError:  # the jobs that fill its queue will take the changes along
                    self._catching_up.discard(owner)

    def _is_being_curated(self, player: int) -> bool:
        built = self._state.built.get(player)
        before = built.plan.curation if built else Curation()
        return before != self._state.plan(player).curation

    def _is_quick(self, player: int) -> bool:
        recording, plan = self._state.recording(player), self._state.plan(player)
        return recording is None or (
            player in self._state.built  # a borrower waits for its loads and takes
            and plan.needs <= recording.snapshot.parts
            and not self._is_being_curated(player)
            and (self._state.is_taken_back(player) or not self._state.is_finishing(player))
            and is_vetted(plan.mode, recording.snapshot)
            and all(map(is_compiled, plan.kernels()))
            and not (plan.target and Sound.is_file(plan.target))
        )

    def _catch_up_slowly(self, owner: int | None) -> None:
        self._catching_up.discard(owner)
        if owner is not None:
            self._catch_up(owner)
            return
        names = (
            pending.parameter.name
            for pending in self._state.pending_for(None)
            if pending.command.value
        )
        self._jobs.compile([EFFECT_SWITCHES[name][1].process for name in names])
        self._builder.settle_effects()

    def _catch_up(self, player: int) -> None:
        """Bring a player into line with its parameters, or else them back into line with it."""
        pending = self._state.pending_for(player)
        try:
            self.settle(player)
        except WormwayError as error:
            self._state.undo(player, pending)
            for report in self.on_failure:
                report(player, pending, error)
