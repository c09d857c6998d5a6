"""What can be asked of a player beyond its parameters, and keeping it in line with those."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from wormway.host.building.builder import Builder
from wormway.host.building.recordings import Recording, prepare_recording
from wormway.host.gate import Line, Order
from wormway.host.names.addresses import name_of
from wormway.host.names.table import EFFECT_SWITCHES
from wormway.host.own.vetting import is_vetted
from wormway.host.session import Cue, Held, Session
from wormway.host.work.crew import AHEAD, Crew, finished
from wormway.modes.contract import ANY_UNIT
from wormway.modes.curation import Curation
from wormway.native.compiler import is_compiled
from wormway.rt.commands import NOW, SEEK, TRIGGER
from wormway.spec import values
from wormway.spec.common import OF_A_RECORDING
from wormway.spec.parameters import Parameter, Sound, Value
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

Lists = dict[Parameter, tuple[Value, Held | None]]  # each as it was, and any change on its way


class Players:
    def __init__(self, session: Session, builder: Builder, crew: Crew, settings: Settings) -> None:
        self._session, self._builder, self._crew = session, builder, crew
        self.settings = settings.for_other_sources()
        # Told when held changes can't be built, since no caller waits for that.
        self.on_failure: list[Callable[[int, Sequence[Held], WormwayError], None]] = []
        self.on_seek: list[Callable[[int, int], None]] = []  # told the player, and the sample
        self.on_put: list[Callable[[int, Recording], None]] = []
        self._catching_up: set[int | None] = set()
        self._loads: dict[int, Future[None]] = {}  # the latest of each player
        self._foreseen: dict[tuple[int, str], Future[Recording]] = {}

    def load(self, player: int, source: Sequence[str] | Snapshot, at: int = NOW) -> Future[None]:
        """Analyse, build aside, and swap. A failure changes nothing."""
        ready = (
            None if isinstance(source, Snapshot) else self._foreseen.pop((player, source[0]), None)
        )

        lists = self._lists(player)

        def job() -> None:
            if ready and not ready.exception():
                recording = ready.result()
            else:  # a file that was missing when it was foreseen may have been saved since
                recording = self._prepared(player, source)
            with self._forgetting(player, lists, recording, at):
                self.settle(player, recording, at=at, lines=[load_line(player, recording)])

        self._loads[player] = self._crew.do(player, job)
        return self._loads[player]

    def load_as(
        self, player: int, paths: Sequence[str], settings: Settings | None, at: int
    ) -> Future[None]:
        """As `load`, with analysis settings of its own."""
        lists = self._lists(player)

        def job() -> None:
            recording = self._prepared(player, paths, settings)
            with self._forgetting(player, lists, recording, at):
                self.put(player, recording, at)

        self._loads[player] = self._crew.do(player, job)
        return self._loads[player]

    def is_loading(self, player: int) -> bool:
        return player in self._loads and not self._loads[player].done()

    def put(self, player: int, recording: Recording, at: int) -> None:
        """Swap it in. The log is told all its files, and how they were analysed."""
        line = load_line(player, recording)
        if recording.paths[1:] or recording.snapshot.settings != self.settings:
            paths = [os.path.abspath(path) for path in recording.paths] or line[1]  # noqa: PTH100
            analysis = json.dumps(chosen_in(recording.snapshot.settings))
            line = name_of(player, "load/as"), [analysis, *paths]
        self.settle(player, recording, at=at, lines=[line])
        for listener in self.on_put:
            listener(player, recording)

    def unload(self, player: int, at: int) -> Future[None]:
        lists = self._lists(player)

        def job() -> None:
            with self._forgetting(player, lists, None, at):
                self.empty(player, at)

        return self._crew.do(player, job)

    def empty(self, player: int, at: int) -> None:
        if player in self._session.built:
            self._builder.empty(player, at, [(name_of(player, "unload"), ())])

    def foresee(self, player: int, path: str) -> None:
        """Begin on a load that is to come, so that it can be on time. One for each player."""
        if not self._crew.works_in_place and all(player != who for who, _ in list(self._foreseen)):
            self._foreseen[player, path] = self._crew.do(
                AHEAD, lambda: self._prepared(player, [path])
            )

    def seek(self, player: int, given: object, at: int = NOW) -> Future[None]:
        """At once, unless a load is on its way: then it is meant for the new source."""

        def job() -> None:
            # A sender's 32-bit float may round the duration up.
            longest = self.loaded(player).snapshot.duration * (1 + 1e-6)
            seconds = values.number("seek", given, 0, longest, "s")
            self.send_seek(player, seconds, at)

        if self.is_loading(player):
            return self._crew.do(player, job)
        job()
        return finished(None)

    def trigger(self, player: int, given: object = None, at: int = NOW) -> None:
        snapshot, mode, unit = self.loaded(player).snapshot, self._session.mode(player), None
        if not mode.needs >= UNITS:
            raise WormwayError(f"{mode.name} plays no units; use seek")
        if not (snapshot.parts >= UNITS or self._crew.works_in_place):
            raise WormwayError("the units are still being found; try again in a moment")
        if given is not None:
            unit = values.whole("the unit", given, 0, len(snapshot.unit_analysis.clusters) - 1)
        self.send_trigger(player, unit, at)

    def send_seek(self, player: int, seconds: float, at: int) -> None:
        """Unchecked: the callback keeps it within whatever plays by then."""
        lines = [(name_of(player, "seek"), [seconds])]
        order = Order(SEEK, player, seconds, time=at, lines=lines)
        for listener in self.on_seek:
            listener(player, at)
        if self._session.is_finishing(player):
            self.settle(player, at=at, along=[order])
        else:
            self._session.gate.send(order)

    def send_trigger(self, player: int, unit: int | None, at: int) -> None:
        """Likewise."""
        lines = [(name_of(player, "trigger"), [] if unit is None else [unit])]
        value = ANY_UNIT if unit is None else unit
        self._session.gate.send(Order(TRIGGER, player, value, time=at, lines=lines))

    def loaded(self, player: int) -> Recording:
        if recording := self._session.recording(player):
            return recording
        raise WormwayError(f"player {player + 1} has no source; load one first")

    def paths_in_use(self) -> list[str]:
        """Of every source, so that nothing is written over one."""
        recordings = [built.recording for built in list(self._session.built.values())]
        files = [file.name for each in recordings for file in each.snapshot.files]
        return [*files, *(path for each in recordings for path in each.paths)]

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

    def _prepared(
        self, player: int, source: Sequence[str] | Snapshot, settings: Settings | None = None
    ) -> Recording:
        rate = self._session.sample_rate
        if isinstance(source, Snapshot):
            return prepare_recording(source, rate)
        needs = self._session.mode(player).needs
        snapshot = self._crew.analyze(source, settings or self.settings, needs)
        return prepare_recording(snapshot, rate, source)

    def _lists(self, player: int) -> Lists:
        session = self._session
        with session.lock:
            return {
                each: (session.get(player, each.name), session.held.get((player, each.name)))
                for each in OF_A_RECORDING
            }

    @contextlib.contextmanager
    def _forgetting(
        self, player: int, lists: Lists, new: Recording | None, at: int
    ) -> Iterator[None]:
        """Clear what is true only of the recording that goes, unless the block fails.

        A list that has been set since `lists` were taken is meant for the `new` one.
        """
        session, cleared = self._session, []
        built = session.built.get(player)
        has_lists = any(value != each.default for each, (value, _) in lists.items())
        goes = built and has_lists and not (new and _are_one_source(built.recording, new))
        with session.lock:
            for each, (value, held) in self._lists(player).items() if goes else ():
                was, was_held = lists[each]
                if value == was != each.default and (held is None or held is was_held):
                    session.set(player, each, each.default, cue=Cue(at))
                    cleared.append(session.held[player, each.name])
        try:
            yield
        except BaseException:
            if cleared:
                session.undo(player, cleared)
            raise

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


def _are_one_source(old: Recording, new: Recording) -> bool:
    """Its audio tells, whatever it is called. A capture may have been added to the old one."""
    count = new.source.audio.shape[1]
    return old.source.fixed == count and np.array_equal(
        old.source.audio[:, :count], new.source.audio
    )


def chosen_in(settings: Settings) -> dict[str, object]:
    """Those that are not at their defaults."""
    defaults = dataclasses.asdict(Settings())
    return {k: v for k, v in dataclasses.asdict(settings).items() if v != defaults[k]}


def settings_in(text: str) -> Settings:
    """The inverse of `chosen_in`, from JSON."""
    try:
        return Settings(**json.loads(text))
    except (TypeError, ValueError) as error:
        raise WormwayError(f"the analysis settings can't be read: {error}") from None


def load_line(player: int, recording: Recording) -> Line:
    path = recording.paths[0] if recording.paths else recording.snapshot.files[0].name
    return name_of(player, "load"), [os.path.abspath(path)]  # noqa: PTH100 (it keeps links)
