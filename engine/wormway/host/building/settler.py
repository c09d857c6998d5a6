"""Keeping each player in line with its parameters, at once if that is quick."""

from collections.abc import Callable, Sequence
from functools import partial

from wormway.host.building.builder import Builder
from wormway.host.building.recordings import Recording
from wormway.host.changes import Held
from wormway.host.gate import Line, Order
from wormway.host.names.table import EFFECT_SWITCHES
from wormway.host.own.vetting import is_vetted
from wormway.host.session import Session
from wormway.host.work.crew import Crew
from wormway.modes.curation import Curation
from wormway.native.compiler import is_compiled
from wormway.rt.commands import NOW
from wormway.spec.parameters import Sound
from wormway_analysis.errors import WormwayError


class Settler:
    def __init__(self, session: Session, builder: Builder, crew: Crew) -> None:
        self._session, self._builder, self._crew = session, builder, crew
        # Told when held changes can't be built, since no caller waits for that.
        self.on_failure: list[Callable[[int, Sequence[Held], WormwayError], None]] = []
        self._catching_up: set[int | None] = set()

    def settle(
        self,
        player: int,
        new: Recording | None = None,
        *,
        at: int = NOW,
        lines: Sequence[Line] = (),
        has_grown: bool = False,
        along: Sequence[Order] = (),
    ) -> None:
        """As the builder's, after whatever analysing and compiling that needs."""
        if recording := new or self._session.recording(player):
            while not (parts := self._session.plan(player).needs) <= recording.snapshot.parts:
                self._crew.complete(recording.snapshot, parts)
            resumes = has_grown or (new is None and self._is_being_curated(player))
            self._crew.compile(self._session.plan(player).kernels(resumes=resumes))
            if not has_grown:  # a capture can't wait for a trial of each piece
                mode, rate = self._session.mode(player), self._session.sample_rate
                self._crew.vetter.vet(mode, [recording.snapshot], rate)
        self._builder.settle(player, new, at=at, lines=lines, has_grown=has_grown, along=along)

    def catch_up(self) -> None:
        """Build what the held changes wait for. Slow work goes to the crew."""
        with self._session.lock:
            owners = dict.fromkeys(owner for owner, _ in self._session.held)
        for owner in owners:
            if owner is not None and (self._crew.works_in_place or self._is_quick(owner)):
                self._catch_up(owner)
            elif owner not in self._catching_up:
                self._catching_up.add(owner)
                try:
                    self._crew.do(owner, partial(self._catch_up_slowly, owner))
                except WormwayError:  # the jobs that fill its queue will take the changes along
                    self._catching_up.discard(owner)

    def _is_being_curated(self, player: int) -> bool:
        built = self._session.built.get(player)
        before = built.plan.curation if built else Curation()
        return before != self._session.plan(player).curation

    def _is_quick(self, player: int) -> bool:
        recording, plan = self._session.recording(player), self._session.plan(player)
        return recording is None or (
            player in self._session.built  # a borrower waits for its loads and takes
            and plan.needs <= recording.snapshot.parts
            and not self._is_being_curated(player)
            and (self._session.is_taken_back(player) or not self._session.is_finishing(player))
            and is_vetted(plan.mode, recording.snapshot)
            and all(map(is_compiled, plan.kernels()))
            and not (plan.target and Sound.is_file(plan.target))
        )

    def _catch_up_slowly(self, owner: int | None) -> None:
        self._catching_up.discard(owner)
        if owner is not None:
            self._catch_up(owner)
            return
        names = (held.parameter.name for held in self._session.held_for(None) if held.order.value)
        self._crew.compile([EFFECT_SWITCHES[name][1].process for name in names])
        self._builder.settle_effects()

    def _catch_up(self, player: int) -> None:
        """Bring a player into line with its parameters, or else them back into line with it."""
        held = self._session.held_for(player)
        try:
            self.settle(player)
        except WormwayError as error:
            self._session.undo(player, held)
            for report in self.on_failure:
                report(player, held, error)
