"""Everything that a live run needs, opened in order and closed in reverse."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from wormway.app.config import RunConfig
from wormway.app.startup import OnCompile, begin, new_host
from wormway.control.callers import Caller, ConfinedCaller
from wormway.control.host import Host
from wormway.devices.choosing import Device
from wormway.features.midi.file import play_midi_file
from wormway.features.presets.keeper import keeping
from wormway.features.presets.state import Clients
from wormway.features.recording.feature import RecordingFeature
from wormway.features.scores.log import input_beside, logging
from wormway.features.scores.replay import play_score
from wormway.features.trace.writer import tracing
from wormway.files.paths import Paths
from wormway.native.system_clock import prompt_waking
from wormway.osc.clients import clients_of, restore
from wormway.osc.port import Port
from wormway.osc.server import serving_osc
from wormway.web.port import WebPort
from wormway.web.serving import serving_page
from wormway_analysis.channels.layouts import is_ambisonic
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    """Where a performance takes place, and what is kept of it."""

    device: Device
    port: Port | None = None
    page_port: WebPort | None = None
    workdir: Path = field(default_factory=Path)
    sources: Sequence[Path] = ()
    repeats: bool = False  # the score
    trace: Path | None = None
    log: Path | None = None
    recordings: Sequence[Path] = ()
    midi_inputs: Sequence[str] = ()  # parts of the ports' names
    midi_outputs: Sequence[str] = ()


@contextlib.contextmanager
def performing(
    snapshots: Mapping[int, Snapshot],
    config: RunConfig,
    options: LiveOptions,
    on_compile: OnCompile = lambda: None,
) -> Iterator[Host]:
    device, port, start, first = options.device, options.port, config.start, snapshots[0]
    wanted = 2 if is_ambisonic(first.layout) else max(first.channels, 2)
    channels = config.channels or min(wanted, device.most_channels)
    host = new_host(config, first, device.sample_rate, channels, on_compile, device)
    readable, is_confined = (
        [*options.sources, *map(Path, start.files)],
        not (port and port.is_loopback),
    )
    paths = Paths(options.workdir, readable, is_confined, writes_anywhere=False)
    with contextlib.ExitStack() as stack:
        stack.enter_context(prompt_waking())
        stack.enter_context(tracing(options.trace, host.state))
        stack.callback((recorder := host.feature(RecordingFeature)).close)
        for path in options.recordings:
            host.loop.start(recorder.record(path))
        if log := options.log:
            passing = start.resumed_captures
            stack.enter_context(logging(log, host, config.sources, config.analysis, passing))
            host.loop.start(recorder.record_input(input_beside(log)))
        stack.callback(host.stop)
        begin(host, snapshots, config, on_compile, ConfinedCaller(paths) if port else Caller())
        if config.score:
            play_score(host, config.score, repeats=options.repeats)
        if config.midi:
            play_midi_file(host, config.midi, paths)
        if config.score or config.midi:
            host.tick()
            host.pending.start()
        if options.midi_inputs or options.midi_outputs:
            from wormway.midi.server import serving_midi

            stack.enter_context(
                serving_midi(options.midi_inputs, options.midi_outputs, host, paths)
            )
        host.start()
        if port:
            host.loop.call(restore, start.clients, host, port, paths)
        if start.state_file:
            clients = partial(clients_of, host, port) if port else Clients
            stack.enter_context(keeping(start.state_file, host, start.started, clients))
        if port:  # only now, so that a pong means that audio is running
            stack.enter_context(serving_osc(port, host, paths))
        if options.page_port:
            number = port.number if port else None
            stack.enter_context(serving_page(options.page_port, host, paths, number))
        if port and options.page_port and not port.is_loopback:
            from wormway.web.discovery import announcing

            stack.enter_context(announcing(port.address, port.number, host))
        yield host
