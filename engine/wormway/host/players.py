"""What can be asked of a player beyond its parameters."""

import contextlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from wormway.host.building.builder import Builder
from wormway.host.building.recordings import Recording, prepare_recording
from wormway.host.building.settler import Settler
from wormway.host.chosen_settings import chosen_in
from wormway.host.filenames import absolute
from wormway.host.forgetting import forgetting, lists_of
from wormway.host.gate import Line, Order
from wormway.host.names.addresses import name_of
from wormway.host.session import Session
from wormway.host.work.crew import AHEAD, Crew, finished
from wormway.modes.contract import ANY_UNIT
from wormway.rt.commands import NOW, SEEK, TRIGGER
from wormway.spec import values
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot


class Players:
    def __init__(self, session: Session, builder: Builder, crew: Crew, settings: Settings) -> None:
        self._session, self._builder, self._crew = session, builder, crew
        self.settler = Settler(session, builder, crew)
        self.settings = settings.for_other_sources()
        self.on_seek: list[Callable[[int, int], None]] = []  # told the player, and the sample
        self.on_put: list[Callable[[int, Recording], None]] = []
        # Entered round each change of a source, with the player and the sample.
        self.replacing: Callable[[int, int], contextlib.AbstractContextManager[None]] = (
            lambda _player, _at: contextlib.nullcontext()
        )
        self._loads: dict[int, Future[None]] = {}  # the latest of each player
        self._foreseen: dict[tuple[int, str], Future[Recording]] = {}

    def load(self, player: int, source: Sequence[str] | Snapshot, at: int = NOW) -> Future[None]:
        """Analyse, build aside, and swap. A failure changes nothing."""
        ready = (
            None if isinstance(source, Snapshot) else self._foreseen.pop((player, source[0]), None)
        )

        lists = lists_of(self._session, player)

        def job() -> None:
            if ready and not ready.exception():
                recording = ready.result()
            else:  # a file that was missing when it was foreseen may have been saved since
                recording = self._prepared(player, source)
            with (
                self.replacing(player, at),
                forgetting(self._session, player, lists, recording, at),
            ):
                self.settler.settle(player, recording, at=at, lines=[load_line(player, recording)])

        self._loads[player] = self._crew.do(player, job)
        return self._loads[player]

    def load_as(
        self, player: int, paths: Sequence[str], settings: Settings | None, at: int
    ) -> Future[None]:
        """As `load`, with analysis settings of its own."""
        lists = lists_of(self._session, player)

        def job() -> None:
            recording = self._prepared(player, paths, settings)
            with forgetting(self._session, player, lists, recording, at):
                self.put(player, recording, at)

        self._loads[player] = self._crew.do(player, job)
        return self._loads[player]

    def is_loading(self, player: int) -> bool:
        return player in self._loads and not self._loads[player].done()

    def put(self, player: int, recording: Recording, at: int) -> None:
        """Swap it in. The log is told all its files, and how they were analysed."""
        line = load_line(player, recording)
        if recording.paths[1:] or recording.snapshot.settings != self.settings:
            paths = [absolute(path) for path in recording.paths] or line[1]
            analysis = json.dumps(chosen_in(recording.snapshot.settings))
            line = name_of(player, "load/as"), [analysis, *paths]
        with self.replacing(player, at):
            self.settler.settle(player, recording, at=at, lines=[line])
        for listener in self.on_put:
            listener(player, recording)

    def unload(self, player: int, at: int) -> Future[None]:
        lists = lists_of(self._session, player)

        def job() -> None:
            with forgetting(self._session, player, lists, None, at):
                self.empty(player, at)

        return self._crew.do(player, job)

    def empty(self, player: int, at: int) -> None:
        with self.replacing(player, at):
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
            self.settler.settle(player, at=at, along=[order])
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

    def _prepared(
        self, player: int, source: Sequence[str] | Snapshot, settings: Settings | None = None
    ) -> Recording:
        rate = self._session.sample_rate
        if isinstance(source, Snapshot):
            return prepare_recording(source, rate)
        needs = self._session.mode(player).needs
        snapshot = self._crew.analyze(source, settings or self.settings, needs)
        return prepare_recording(snapshot, rate, source)


def load_line(player: int, recording: Recording) -> Line:
    return name_of(player, "load"), [absolute(recording.names[0])]
