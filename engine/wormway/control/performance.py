"""Everything that a live run needs, opened in order and closed in reverse."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wormway.control.callers import Caller, Deputy, Request
from wormway.control.opening import Opening
from wormway.control.osc.port import Port
from wormway.control.osc.server import OscServer
from wormway.control.paths import Paths
from wormway.control.presets.clients import restore
from wormway.control.presets.keeper import keeping
from wormway.control.presets.starting import go_to_places
from wormway.control.queries import Queries
from wormway.control.recorder import Recorder
from wormway.control.scores.log import input_beside, logging
from wormway.control.scores.replay import play_score
from wormway.control.show import Show, new_session
from wormway.control.trace import tracing
from wormway.host.devices.choosing import Device
from wormway.host.live import Live
from wormway.host.work.crew import LiveCrew
from wormway.native.system_clock import prompt_waking
from wormway_analysis.channels.layouts import is_ambisonic
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Performance:
    live: Live
    show: Show
    recorder: Recorder
    paths: Paths  # that its clients may name
    quit_asked: threading.Event = field(default_factory=threading.Event)

    def on_quit(self, request: Request) -> None:
        self.show.schedule.when_heard(request.at, lambda _at: self.quit_asked.set())


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Where a performance takes place, and what is kept of it."""

    device: Device
    port: Port | None = None
    workdir: Path = field(default_factory=Path)
    sources: Sequence[Path] = ()
    repeats: bool = False  # the score
    trace: Path | None = None
    log: Path | None = None
    recordings: Sequence[Path] = ()


@contextlib.contextmanager
def performing(
    snapshots: Mapping[int, Snapshot],
    opening: Opening,
    stage: Stage,
    on_compile: Callable[[], None] = lambda: None,
) -> Iterator[Performance]:
    device, setup, settings, crew = stage.device, opening.setup, opening.settings, LiveCrew()
    wanted = 2 if is_ambisonic(snapshots[0].layout) else max(snapshots[0].channels, 2)
    channels = setup.channels or min(wanted, device.most_channels)
    session = new_session(setup, device.sample_rate, channels, on_compile, snapshots[0])
    live = Live(session, device, crew)
    show = Show(session, crew, setup.seed, settings, live.timeline)
    start, port = opening.start, stage.port
    readable = [*stage.sources, *map(Path, start.files)]
    paths = Paths(stage.workdir, readable, not port or not port.is_loopback, writes_anywhere=False)
    recorder, queries = Recorder(show), Queries(live)
    performance = Performance(live, show, recorder, paths)
    show.desk.serve(performance, queries)
    show.on_tick.append(queries.tick)
    live.watchdog.on_change.append(lambda plays: show.subscribers.tell("device", [int(plays)]))
    show.listeners.append(show.subscribers.hear)
    show.players.settler.on_failure.append(show.desk.report_failure)
    with contextlib.ExitStack() as stack:
        stack.enter_context(prompt_waking())
        if stage.trace:
            show.listeners.append(stack.enter_context(tracing(stage.trace, session)))
        stack.callback(recorder.close)
        for path in stage.recordings:
            recorder.record(path)
        if stage.log:
            stack.enter_context(logging(stage.log, show, setup, settings, start.resumed_captures))
            recorder.record_input(input_beside(stage.log))
        stack.callback(live.close, show.fade_out)
        show.mapping_files.begin(start.mapping_file, start.in_mapping_file)
        show.mappings.replace(start.mappings, Deputy(paths) if port else Caller())
        show.begin(snapshots, setup, on_compile)
        go_to_places(start.preset, session, show.players)
        if opening.score:
            play_score(show, opening.score, repeats=stage.repeats)
            show.tick()
            show.players.settler.catch_up()
        live.start(show.tick, show.players.settler.catch_up)
        stack.enter_context(show.mode_files.watching())
        show.captures.round_trip = round(
            (device.latency + device.input_latency) * session.sample_rate
        )
        if port:
            restore(start.clients, show, port, paths)
        if start.state_file:
            stack.enter_context(keeping(start.state_file, show, start.started, port))
        if port:  # only now, so that a pong means that audio is running
            osc = OscServer(port, show, paths)
            osc.start()
            stack.callback(osc.close)
        yield performance
