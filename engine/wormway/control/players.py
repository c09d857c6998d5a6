"""What can be asked of a player beyond its parameters."""

import contextlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from wormway.control.builds import Builder
from wormway.control.command_queue import AudioCommand, Line
from wormway.control.forgetting import forgetting, lists_of
from wormway.control.settler import Settler
from wormway.control.state import EngineState
from wormway.files.chosen_settings import chosen_in
from wormway.files.names import absolute
from wormway.modes.common.contract import ANY_UNIT
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW, SEEK, TRIGGER
from wormway.sources.prepared import PreparedSource, prepare_source
from wormway.spec import values
from wormway.workers.jobs import AHEAD, Jobs, finished
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot


class Players:
    def __init__(
        self, state: EngineState, builder: Builder, jobs: Jobs, settings: Settings
    ) -> None:
        self._state, self._builder, self._jobs = state, builder, jobs
        self.settler = Settler(state, builder, jobs)
        self.settings = settings.for_other_sources()
        self.on_seek: list[Callable[[int, int], None]] = []  # told the player, and the sample
        self.on_put: list[Callable[[int, PreparedSource], None]] = []
        # Entered round each change of a source, with the player and the sample.
        self.replacing: Callable[[int, int], contextlib.AbstractContextManager[None]] = (
            lambda _player, _at: contextlib.nullcontext()
        )
        self._loads: dict[int, Future[None]] = {}  # the latest of each player
        self._foreseen: dict[tuple[int, str], Future[PreparedSource]] = {}

    def load(self, player: int, source: Sequence[str] | Snapshot, at: int = NOW) -> Future[None]:
        """Analyse, build aside, and swap. A failure changes nothing."""
        ready = (
            None if isinstance(source, Snapshot) else self._foreseen.pop((player, source[0]), None)
        )

        lists = lists_of(self._state, player)

        def job() -> None:
            if ready and not ready.exception():
                recording = ready.result()
            else:  # a file that was missing when it was foreseen may have been saved since
                recording = self._prepared(player, source)
            with (
                self.replacing(player, at),
                forgetting(self._state, player, lists, recording, at),
            ):
                self.settler.settle(player, recording, at=at, lines=[load_line(player, recording)])

        self._loads[player] = self._jobs.do(player, job)
        return self._loads[player]

    def load_as(
        self, player: int, paths: Sequence[str], settings: Settings | None, at: int
    ) -> Future[None]:
        """As `load`, with analysis settings of its own."""
        lists = lists_of(self._state, player)

        def job() -> None:
            recording = self._prepared(player, paths, settings)
            with forgetting(self._state, player, lists, recording, at):
                self.put(player, recording, at)

        self._loads[player] = self._jobs.do(player, job)
        return self._loads[player]

    def is_loading(self, player: int) -> bool:
        return player in self._loads and not self._loads[player].done()

    def put(self, player: int, recording: PreparedSource, at: int) -> None:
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
        lists = lists_of(self._state, player)

        def job() -> None:
            with forgetting(self._state, player, lists, None, at):
                self.empty(player, at)

        return self._jobs.do(player, job)

    def empty(self, player: int, at: int) -> None:
        with self.replacing(player, at):
            if player in self._state.built:
                self._builder.empty(player, at, [(name_of(player, "unload"), ())])

    def foresee(self, player: int, path: str) -> None:
        """Begin on a load that is to come, so that it can be on time. One for each player."""
        if not self._jobs.works_in_place and all(player != who for who, _ in list(self._foreseen)):
            self._foreseen[player, path] = self._jobs.do(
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
            return self._jobs.do(player, job)
        job()
        return finished(None)

    def trigger(self, player: int, given: object = None, at: int = NOW) -> None:
        snapshot, mode, unit = self.loaded(player).snapshot, self._state.mode(player), None
        if not mode.needs >= UNITS:
            raise WormwayError(f"{mode.name} plays no units; use seek")
        if not (snapshot.parts >= UNITS or self._jobs.works_in_place):
            raise WormwayError("the units are still being found; try again in a moment")
        if given is not None:
            unit = values.whole("the unit", given, 0, len(snapshot.unit_analysis.clusters) - 1)
        self.send_trigger(player, unit, at)

    def send_seek(self, player: int, seconds: float, at: int) -> None:
        """Unchecked: the callback keeps it within whatever plays by then."""
        lines = [(name_of(player, "seek"), [seconds])]
        command = AudioCommand(SEEK, player, seconds, time=at, lines=lines)
        for listener in self.on_seek:
            listener(player, at)
        if self._state.is_finishing(player):
            self.settler.settle(player, at=at, along=[command])
        else:
            self._state.commands.send(command)

    def send_trigger(self, player: int, unit: int | None, at: int) -> None:
        """Likewise."""
        lines = [(name_of(player, "trigger"), [] if unit is None else [unit])]
        value = ANY_UNIT if unit is None else unit
        self._state.commands.send(AudioCommand(TRIGGER, player, value, time=at, lines=lines))

    def loaded(self, player: int) -> PreparedSource:
        if recording := self._state.recording(player):
            return recording
        raise WormwayError(f"player {player + 1} has no source; load one first")

    def paths_in_use(self) -> list[str]:
        """Of every source, so that nothing is written over one."""
        recordings = [built.recording for built in list(self._state.built.values())]
        files = [file.name for each in recordings for file in each.snapshot.files]
        return [*files, *(path for each in recordings for path in each.paths)]

    def _prepared(
        self, player: int, source: Sequence[str] | Snapshot, settings: Settings | None = None
    ) -> PreparedSource:
        rate = self._state.sample_rate
        if isinstance(source, Snapshot):
            return prepare_source(source, rate)
        needs = self._state.mode(player).needs
        snapshot = self._jobs.analyze(source, settings or self.settings, needs)
        return prepare_source(snapshot, rate, source)


def load_line(player: int, recording: PreparedSource) -> Line:
    return name_of(player, "load"), [absolute(recording.names[0])]
