"""A session with all that steers it, the same live and offline."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from wormway.control.announcer import Announcer
from wormway.control.banning import Banning
from wormway.control.borrowing import Borrowing
from wormway.control.callers import Caller, Impatient, Request
from wormway.control.desk import Desk
from wormway.control.finishing import Finishes
from wormway.control.looper import Looper
from wormway.control.mappings.driving import Mappings
from wormway.control.mappings.filing import MappingCommands
from wormway.control.notices import warn_of_cap
from wormway.control.playing import PlayerCommands
from wormway.control.presets.commands import PresetCommands
from wormway.control.presets.passage import Passages
from wormway.control.presets.readying import Readier
from wormway.control.presets.saving import Saver
from wormway.control.scores.score import words_in
from wormway.control.subscribers import Subscribers
from wormway.control.timing.clocks import Clocks
from wormway.control.timing.schedule import Schedule
from wormway.control.unused import UnusedSettings
from wormway.host.building.builder import Builder
from wormway.host.building.recordings import prepare_recording
from wormway.host.capture.captures import Captures
from wormway.host.gate import Order
from wormway.host.names.commands import Command
from wormway.host.names.routes import route_of
from wormway.host.offline import take_commands
from wormway.host.own.watching import ModeFiles
from wormway.host.players import Players, load_line
from wormway.host.session import Session
from wormway.host.setup import Setup, Stored
from wormway.host.timeline import Timeline
from wormway.host.work.crew import Crew
from wormway.native.compiler import is_compiled
from wormway.rt.callback import callback
from wormway.rt.commands import CLOSE, NOW
from wormway.spec.common import OUTPUT
from wormway.spec.limits import MAX_PLAYERS
from wormway_analysis.channels.mixing import output_layout
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

FADE_OUT_SECONDS = 0.15

Listener = Callable[[NDArray[np.void]], None]


def new_session(
    setup: Setup, sample_rate: int, channels: int, on_compile: Callable[[], None], first: Snapshot
) -> Session:
    """The first source names the outputs, unless it is sent to only some of them."""
    if not is_compiled(callback):
        on_compile()
    session = Session(sample_rate, channels, setup.input_channels, setup.stand_in, setup.table)
    if not isinstance(OUTPUT.parse(dict(setup.arguments_of(OUTPUT.name)).get(0, "all")), tuple):
        session.layout = output_layout(first.layout, first.channels, channels)
    return session


class Show:
    def __init__(
        self, session: Session, crew: Crew, seed: int, settings: Settings, timeline: Timeline | None
    ) -> None:
        self.session, self.crew = session, crew
        self.builder = Builder(session, seed)
        self.players = Players(session, self.builder, crew, settings)
        self.captures = Captures(session, self.players, self.builder, crew)
        self.mode_files = ModeFiles(session, self.players, crew)
        self.schedule = Schedule(session, timeline)
        self.desk = Desk(session, self.schedule, crew)
        self.mappings = Mappings(session, self.desk)
        self.subscribers = Subscribers(session)
        self.announcer = Announcer(self.subscribers)
        self.captures.say = self.announcer.say
        self.clocks = clocks = Clocks(session, self.schedule, timeline)
        playing = PlayerCommands(
            session, self.players, self.captures, self.subscribers, self.announcer
        )
        self.desk.serve(playing, self.mappings, self.subscribers, clocks)
        self.listeners: list[Listener] = [warn_of_cap, self.mappings.hear]  # of the events
        banning = Banning(session, self.players)
        self.desk.serve(banning)
        self.listeners.append(banning.hear)
        self.on_tick: list[Callable[[], None]] = [self.captures.tick, clocks.tick]
        self.on_tick.append(self.mappings.feedback.tick)
        self.mapping_files = MappingCommands(session, self.mappings, crew)
        self.saver = Saver(session, self.players, self.captures, self.mappings)
        self.desk.serve(self.mapping_files, self._preset_commands())
        self.on_tick.append(self.mode_files.tick)
        finishes = Finishes(
            session, self.players, self.builder, crew, self.subscribers, self.announcer
        )
        self.desk.serve(finishes)
        self.listeners.append(finishes.hear)
        self.borrowing = Borrowing(session, self.players)
        self.unused = UnusedSettings(
            session, self.schedule, self.announcer, is_live=timeline is not None
        )
        looper = Looper(session, self.players, self.captures, self.desk.beats, self.schedule)
        self.on_tick += [self.unused.tick, looper.tick]

    def begin(
        self, snapshots: Mapping[int, Snapshot], setup: Setup, on_compile: Callable[[], None]
    ) -> None:
        """Make the first quantum ready to sound. Only the kernels in use are compiled."""
        commands, caller = [], Impatient() if self.crew.works_in_place else Caller()
        for setting in setup.settings:
            name, value = setting
            route = route_of(name, setup.table)
            if not isinstance(target := route.addresses[0].target, Command):
                self.desk.obey(Request(name, [value], caller))
                if isinstance(setting, Stored):
                    self.unused.excuse(route.addresses[0].player, target.name)
            elif target.name != "load" or route.wait:
                commands.append(Request(name, _arguments_in(target, value), caller))
        self.mode_files.begin(snapshots)
        for player in range(MAX_PLAYERS):
            recording, lines = None, []
            if snapshot := snapshots.get(player):
                if not all(map(is_compiled, self.session.plan(player).kernels())):
                    on_compile()
                paths = [setup.loads[player]] if player in setup.loads else setup.sources
                recording = prepare_recording(snapshot, self.session.sample_rate, paths)
                lines = [load_line(player, recording)] if player in setup.loads else []
            self.builder.settle(player, recording, lines=lines)
        self.builder.settle_effects()
        for request in commands:
            for work in self.desk.obey(request):
                work.result()
        take_commands(self.session)

    def tick(self) -> None:
        """Hear from the callback, and send it what has become due."""
        self.session.gate.tend()
        events = self.session.gate.take_events()
        for listener in self.listeners:
            listener(events)
        self._build_in_place()
        while self.schedule.do_next():
            self._build_in_place()
        for job in self.on_tick:
            job()

    def fade_out(self, at: int = NOW) -> float:
        """For good. Returns the seconds that it takes."""
        self.session.gate.send(Order(CLOSE, time=at, lines=[("quit", ())]))
        return FADE_OUT_SECONDS

    def _preset_commands(self) -> PresetCommands:
        session, players, captures, crew = self.session, self.players, self.captures, self.crew
        readier = Readier(session, players, captures, self.builder, crew)
        passages = Passages(session, players, captures, self.saver, crew, self.schedule)
        return PresetCommands(
            session, players, self.mappings, crew, self.saver, readier, passages, self.announcer
        )

    def _build_in_place(self) -> None:
        if self.session.held and self.crew.works_in_place:
            self.players.settler.catch_up()


def _arguments_in(command: Command, value: object) -> list[object]:
    """On the command line they are one piece of text."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple) else [value]
    return [value] if command.usage == "PATH…" else list(words_in(value))
