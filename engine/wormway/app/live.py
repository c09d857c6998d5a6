"""Everything that a live run needs, opened in order and closed in reverse."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wormway.app.config import Opening
from wormway.app.device_loop import Live
from wormway.control.callers import Caller, Deputy, Request
from wormway.control.host import Host, new_state
from wormway.devices.choosing import Device
from wormway.features.presets.keeper import keeping
from wormway.features.presets.starting import go_to_places
from wormway.features.recording.commands import Recorder
from wormway.features.scores.log import input_beside, logging
from wormway.features.scores.replay import play_score
from wormway.features.status.commands import Queries
from wormway.features.trace.writer import tracing
from wormway.files.paths import Paths
from wormway.native.system_clock import prompt_waking
from wormway.osc.clients import restore
from wormway.osc.port import Port
from wormway.osc.server import OscServer
from wormway.workers.jobs import LiveJobs
from wormway_analysis.channels.layouts import is_ambisonic
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Performance:
    live: Live
    host: Host
    recorder: Recorder
    paths: Paths  # that its clients may name
    quit_asked: threading.Event = field(default_factory=threading.Event)

    def on_quit(self, request: Request) -> None:
        self.host.scheduler.when_heard(request.at, lambda _at: self.quit_asked.set())


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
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
    stage: LiveOptions,
    on_compile: Callable[[], None] = lambda: None,
) -> Iterator[Performance]:
    device, setup, settings, jobs = stage.device, opening.setup, opening.settings, LiveJobs()
    wanted = 2 if is_ambisonic(snapshots[0].layout) else max(snapshots[0].channels, 2)
    channels = setup.channels or min(wanted, device.most_channels)
    state = new_state(setup, device.sample_rate, channels, on_compile, snapshots[0])
    live = Live(state, device, jobs)
    host = Host(state, jobs, setup.seed, settings, live.timeline)
    start, port = opening.start, stage.port
    readable = [*stage.sources, *map(Path, start.files)]
    paths = Paths(stage.workdir, readable, not port or not port.is_loopback, writes_anywhere=False)
    recorder, queries = Recorder(host), Queries(live)
    performance = Performance(live, host, recorder, paths)
    host.dispatcher.serve(performance, queries)
    host.on_tick.append(queries.tick)
    live.watchdog.on_change.append(lambda plays: host.subscribers.tell("device", [int(plays)]))
    host.listeners.append(host.subscribers.hear)
    host.players.settler.on_failure.append(host.dispatcher.report_failure)
    with contextlib.ExitStack() as stack:
        stack.enter_context(prompt_waking())
        if stage.trace:
            host.listeners.append(stack.enter_context(tracing(stage.trace, state)))
        stack.callback(recorder.close)
        for path in stage.recordings:
            recorder.record(path)
        if stage.log:
            stack.enter_context(logging(stage.log, host, setup, settings, start.resumed_captures))
            recorder.record_input(input_beside(stage.log))
        stack.callback(live.close, host.fade_out)
        host.mapping_files.begin(start.mapping_file, start.in_mapping_file)
        host.mappings.replace(start.mappings, Deputy(paths) if port else Caller())
        host.begin(snapshots, setup, on_compile)
        go_to_places(start.preset, state, host.players)
        if opening.score:
            play_score(host, opening.score, repeats=stage.repeats)
            host.tick()
            host.players.settler.catch_up()
        live.start(host.tick, host.players.settler.catch_up)
        stack.enter_context(host.mode_files.watching())
        host.captures.round_trip = round(
            (device.latency + device.input_latency) * state.sample_rate
        )
        if port:
            restore(start.clients, host, port, paths)
        if start.state_file:
            stack.enter_context(keeping(start.state_file, host, start.started, port))
        if port:  # only now, so that a pong means that audio is running
            osc = OscServer(port, host, paths)
            osc.start()
            stack.callback(osc.close)
        yield performance
