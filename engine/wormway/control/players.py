"""What can be asked of a player beyond its parameters."""

import contextlib
import json
from collections.abc import Mapping, Sequence

from wormway.control.builds import BuildCoordinator, Swap
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand, Line
from wormway.control.forgetting import Lists, forget_lists, lists_of
from wormway.control.loop import Lane, Task
from wormway.control.state import EngineState
from wormway.control.triggers import Trigger, TriggerReader
from wormway.files.chosen_settings import chosen_in
from wormway.files.names import absolute
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW, SEEK, TRIGGER, TRIGGER_FILE
from wormway.sources.prepared import PreparedSource, prepare_source
from wormway.spec import values
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Value
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot


class Players:
    """Its coroutines are for jobs in the player's lane."""

    def __init__(
        self, state: EngineState, builds: BuildCoordinator, jobs: Jobs, settings: Settings
    ) -> None:
        self._state, self._loop, self._builds, self._jobs = state, state.loop, builds, jobs
        self.settings = settings.for_other_sources()
        # A player's slow jobs keep their order, and never wait for another player's.
        self.lanes = [Lane(state.loop, f"player {n + 1}") for n in range(MAX_PLAYERS)]
        self._preloading, self._triggers = Lane(state.loop), TriggerReader()
        self._preloads: dict[tuple[int, str], Task[PreparedSource]] = {}
        self._loads: dict[int, Task[None]] = {}  # the latest of each player
        self._seeks: dict[int, Task[None]] = {}  # likewise, of those that take a build

    def load(self, player: int, source: Sequence[str] | Snapshot, at: int = NOW) -> Task[None]:
        """Analyse, build aside, and swap. A failure changes nothing."""
        path = "" if isinstance(source, Snapshot) else source[0]
        preload, lists = self._preloads.pop((player, path), None), lists_of(self._state, player)

        async def job() -> None:
            new = None
            with contextlib.suppress(WormwayError):  # a missing file may have been saved since
                new = await preload if preload else None
            new = new or await self.prepare(source, self._state.mode(player).needs)
            await self.replace(player, new, at, [load_line(player, new)], lists)

        self._loads[player] = self.lanes[player].add(job())
        return self._loads[player]

    def load_as(
        self, player: int, paths: Sequence[str], settings: Settings | None, at: int
    ) -> Task[None]:
        """As `load`, with analysis settings of its own."""
        lists = lists_of(self._state, player)

        async def job() -> None:
            new = await self.prepare(paths, self._state.mode(player).needs, settings)
            await self.replace(player, new, at, [self.full_load_line(player, new)], lists)

        self._loads[player] = self.lanes[player].add(job())
        return self._loads[player]

    def unload(self, player: int, at: int) -> Task[None]:
        lines, lists = [(name_of(player, "unload"), ())], lists_of(self._state, player)
        return self.lanes[player].add(self.replace(player, None, at, lines, lists))

    def preload(self, player: int, path: str) -> None:
        """Begin on a load that is to come, so that it can be on time. One for each player."""
        if self._loop.is_running and all(player != other for other, _ in self._preloads):
            job = self.prepare([path], self._state.mode(player).needs)
            self._preloads[player, path] = self._preloading.add(job)

    def is_loading(self, player: int) -> bool:
        return player in self._loads and not self._loads[player].done()

    async def prepare(
        self, source: Sequence[str] | Snapshot, needs: Parts, settings: Settings | None = None
    ) -> PreparedSource:
        rate = self._state.sample_rate
        if isinstance(source, Snapshot):
            return await self._loop.in_worker(prepare_source, source, rate)
        analyze, chosen = self._jobs.analyze, settings or self.settings
        return await self._loop.in_worker(
            lambda: prepare_source(analyze(source, chosen, needs), rate, source)
        )

    async def replace(
        self,
        player: int,
        new: PreparedSource | None,
        at: int,
        lines: Sequence[Line],
        lists: Lists | None = None,
        along: Mapping[Parameter, Value] | None = None,
    ) -> None:
        """`swap_source`, which the features are told of."""
        for each in list(self._state.observers):
            await each.before_load(player, at)
        await self.swap_source(player, new, at, lines, lists or {}, along)
        for each in list(self._state.observers):
            await each.after_load(player)

    async def swap_source(
        self,
        player: int,
        new: PreparedSource | None,
        at: int,
        lines: Sequence[Line],
        lists: Lists,
        along: Mapping[Parameter, Value] | None = None,
    ) -> None:
        """None unloads. `lists` are cleared, unless they have changed since, and `along` is set.

        If the swap fails, both are undone.
        """
        changes = await forget_lists(self._state, player, lists, new, at)
        for parameter, value in (along or {}).items():
            self._state.set(player, parameter, value, stamp=Stamp(at))
            changes.append(self._state.pending[player, parameter.name])
        try:
            if new:
                await self._builds.settle(player, Swap(new, at, lines))
            else:
                await self._builds.empty(player, at, lines)
        except Exception:
            if changes:
                self._state.undo(player, changes)
            raise

    def full_load_line(self, player: int, recording: PreparedSource) -> Line:
        """It names all the source's files, and how they were analysed."""
        line = load_line(player, recording)
        if recording.paths[1:] or recording.snapshot.settings != self.settings:
            paths = [absolute(path) for path in recording.paths] or line[1]
            analysis = json.dumps(chosen_in(recording.snapshot.settings))
            return name_of(player, "load/as"), [analysis, *paths]
        return line

    def seek(self, player: int, given: object, at: int = NOW) -> Task[None]:
        """At once, unless a load is on its way: then it is meant for the new source."""

        async def job() -> None:
            # A sender's 32-bit float may round the duration up.
            longest = self.loaded(player).snapshot.duration * (1 + 1e-6)
            if build := self.send_seek(player, values.number("seek", given, 0, longest, "s"), at):
                await build

        return self.lanes[player].add(job()) if self.is_loading(player) else self._loop.start(job())

    def send_seek(self, player: int, seconds: float, at: int) -> Task[None] | None:
        """Unchecked: the callback keeps it in the source. Ending an override takes a build."""
        lines, last = [(name_of(player, "seek"), [seconds])], self._seeks.get(player)
        command = AudioCommand(SEEK, player, seconds, time=at, lines=lines)
        for each in self._state.observers:
            each.before_seek(player, at)
        if self._state.is_overridden(player) or (last and not last.done()):
            swap = self._builds.settle(player, Swap(at=at, along=[command]))
            self._seeks[player] = self._loop.start(swap)
            return self._seeks[player]
        self._state.commands.send(command)
        return None

    def trigger(self, player: int, arguments: Sequence[object] = (), at: int = NOW) -> None:
        self.loaded(player)
        if not (mode := self._state.mode(player)).needs >= UNITS:
            raise WormwayError(f"{mode.name} plays no units; use seek, or a mode such as space")
        self.trigger_in_any_mode(player, arguments, at)

    def trigger_in_any_mode(self, player: int, arguments: Sequence[object], at: int) -> None:
        snapshot = self.loaded(player).snapshot
        if not self._loop.is_running:
            self._jobs.complete(snapshot, UNITS)
        if not snapshot.parts >= UNITS:
            raise WormwayError("the units are still being found; try again in a moment")
        self.send_trigger(player, self._triggers.read(player, snapshot, arguments), at)

    def send_trigger(self, player: int, trigger: Trigger, at: int) -> None:
        """Unchecked, likewise. A velocity of 0 is a key that was let go."""
        kind = TRIGGER_FILE if trigger.file else TRIGGER
        lines = [(name_of(player, "trigger"), trigger.arguments)]
        if trigger.velocity:
            command = AudioCommand(kind, player, trigger.velocity, trigger.unit, at, lines=lines)
            self._state.commands.send(command)

    def loaded(self, player: int) -> PreparedSource:
        if recording := self._state.recording(player):
            return recording
        raise WormwayError(f"player {player + 1} has no source; load one first")

    def paths_in_use(self) -> list[str]:
        """Of every source, so that nothing is written over one."""
        recordings = [built.recording for built in self._state.built.values()]
        files = [file.name for each in recordings for file in each.snapshot.files]
        return [*files, *(path for each in recordings for path in each.paths)]


def load_line(player: int, recording: PreparedSource) -> Line:
    return name_of(player, "load"), [absolute(recording.names[0])]
