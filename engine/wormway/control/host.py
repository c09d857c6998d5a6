"""A state with all that steers it, the same live and offline."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from wormway.app.setup import Setup, Stored
from wormway.control.announcer import Announcer
from wormway.control.builds import Builder
from wormway.control.callers import Caller, Impatient, Request
from wormway.control.command_queue import AudioCommand
from wormway.control.dispatcher import Dispatcher
from wormway.control.offline import take_commands
from wormway.control.players import Players, load_line
from wormway.control.scheduler import Scheduler
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.devices.timeline import Timeline
from wormway.features.capture.captures import Captures
from wormway.features.capture.looper import Looper
from wormway.features.clock_sync.commands import Clocks
from wormway.features.curation.commands import Banning
from wormway.features.curation.sharing import Borrowing
from wormway.features.finish.commands import Finishes
from wormway.features.mappings.commands import MappingCommands
from wormway.features.mappings.driving import Mappings
from wormway.features.notices.unused import UnusedSettings
from wormway.features.notices.voice_cap import warn_of_cap
from wormway.features.players.commands import PlayerCommands
from wormway.features.presets.commands import PresetCommands
from wormway.features.presets.loader import PresetLoader
from wormway.features.presets.saving import Saver
from wormway.features.presets.transitions import PresetTransitions
from wormway.features.scores.score import words_in
from wormway.features.user_modes.watching import ModeFiles
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.native.compiler import is_compiled
from wormway.rt.callback import callback
from wormway.rt.commands import CLOSE, NOW
from wormway.sources.prepared import prepare_source
from wormway.spec.common import OUTPUT
from wormway.spec.limits import MAX_PLAYERS
from wormway.workers.jobs import Jobs
from wormway_analysis.channels.mixing import output_layout
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

FADE_OUT_SECONDS = 0.15

Listener = Callable[[NDArray[np.void]], None]


def new_state(
    setup: Setup, sample_rate: int, channels: int, on_compile: Callable[[], None], first: Snapshot
) -> EngineState:
    """The first source names the outputs, unless it is sent to only some of them."""
    if not is_compiled(callback):
        on_compile()
    state = EngineState(sample_rate, channels, setup.input_channels, setup.stand_in, setup.table)
    if not isinstance(OUTPUT.parse(dict(setup.arguments_of(OUTPUT.name)).get(0, "all")), tuple):
        state.layout = output_layout(first.layout, first.channels, channels)
    return state


class Host:
    def __init__(
        self,
        state: EngineState,
        jobs: Jobs,
        seed: int,
        settings: Settings,
        timeline: Timeline | None,
    ) -> None:
        self.state, self.jobs = state, jobs
        self.builder = Builder(state, seed)
        self.players = Players(state, self.builder, jobs, settings)
        self.captures = Captures(state, self.players, self.builder, jobs)
        self.mode_files = ModeFiles(state, self.players, jobs)
        self.scheduler = Scheduler(state, timeline)
        self.dispatcher = Dispatcher(state, self.scheduler, jobs)
        self.mappings = Mappings(state, self.dispatcher)
        self.subscribers = Subscribers(state)
        self.announcer = Announcer(self.subscribers)
        self.captures.say = self.announcer.say
        self.clocks = clocks = Clocks(state, self.scheduler, timeline)
        playing = PlayerCommands(
            state, self.players, self.captures, self.subscribers, self.announcer
        )
        self.dispatcher.serve(playing, self.mappings, self.subscribers, clocks)
        self.listeners: list[Listener] = [warn_of_cap, self.mappings.hear]  # of the events
        banning = Banning(state, self.players)
        self.dispatcher.serve(banning)
        self.listeners.append(banning.hear)
        self.on_tick: list[Callable[[], None]] = [self.captures.tick, clocks.tick]
        self.on_tick.append(self.mappings.feedback.tick)
        self.mapping_files = MappingCommands(state, self.mappings, jobs)
        self.saver = Saver(state, self.players, self.captures, self.mappings)
        self.dispatcher.serve(self.mapping_files, self._preset_commands())
        self.on_tick.append(self.mode_files.tick)
        finishes = Finishes(
            state, self.players, self.builder, jobs, self.subscribers, self.announcer
        )
        self.dispatcher.serve(finishes)
        self.listeners.append(finishes.hear)
        self.borrowing = Borrowing(state, self.players)
        self.unused = UnusedSettings(
            state, self.scheduler, self.announcer, is_live=timeline is not None
        )
        looper = Looper(state, self.players, self.captures, self.dispatcher.beats, self.scheduler)
        self.on_tick += [self.unused.tick, looper.tick]

    def begin(
        self, snapshots: Mapping[int, Snapshot], setup: Setup, on_compile: Callable[[], None]
    ) -> None:
        """Make the first quantum ready to sound. Only the kernels in use are compiled."""
        commands, caller = [], Impatient() if self.jobs.works_in_place else Caller()
        for setting in setup.settings:
            name, value = setting
            route = route_of(name, setup.table)
            if not isinstance(target := route.addresses[0].target, Command):
                self.dispatcher.obey(Request(name, [value], caller))
                if isinstance(setting, Stored):
                    self.unused.excuse(route.addresses[0].player, target.name)
            elif target.name != "load" or route.wait:
                commands.append(Request(name, _arguments_in(target, value), caller))
        self.mode_files.begin(snapshots)
        for player in range(MAX_PLAYERS):
            recording, lines = None, []
            if snapshot := snapshots.get(player):
                if not all(map(is_compiled, self.state.plan(player).kernels())):
                    on_compile()
                paths = [setup.loads[player]] if player in setup.loads else setup.sources
                recording = prepare_source(snapshot, self.state.sample_rate, paths)
                lines = [load_line(player, recording)] if player in setup.loads else []
            self.builder.settle(player, recording, lines=lines)
        self.builder.settle_effects()
        for request in commands:
            for work in self.dispatcher.obey(request):
                work.result()
        take_commands(self.state)

    def tick(self) -> None:
        """Hear from the callback, and send it what has become due."""
        self.state.commands.tend()
        events = self.state.commands.take_events()
        for listener in self.listeners:
            listener(events)
        self._build_in_place()
        while self.scheduler.do_next():
            self._build_in_place()
        for job in self.on_tick:
            job()

    def fade_out(self, at: int = NOW) -> float:
        """For good. Returns the seconds that it takes."""
        self.state.commands.send(AudioCommand(CLOSE, time=at, lines=[("quit", ())]))
        return FADE_OUT_SECONDS

    def _preset_commands(self) -> PresetCommands:
        state, players, captures, jobs = self.state, self.players, self.captures, self.jobs
        readier = PresetLoader(state, players, captures, self.builder, jobs)
        passages = PresetTransitions(state, players, captures, self.saver, jobs, self.scheduler)
        return PresetCommands(
            state, players, self.mappings, jobs, self.saver, readier, passages, self.announcer
        )

    def _build_in_place(self) -> None:
        if self.state.pending and self.jobs.works_in_place:
            self.players.settler.catch_up()


def _arguments_in(command: Command, value: object) -> list[object]:
    """On the command line they are one piece of text."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple) else [value]
    return [value] if command.usage == "PATH…" else list(words_in(value))
