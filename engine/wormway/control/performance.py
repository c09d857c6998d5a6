"""Everything that a live run needs, opened in order and closed in reverse."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wormway.control.notices import warn_of_cap
from wormway.control.osc import OscServer
from wormway.control.paths import Paths
from wormway.control.port import Port
from wormway.control.trace import tracing
from wormway.host.devices import Device
from wormway.host.live import Live
from wormway.host.setup import Setup, open_session
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Performance:
    live: Live
    osc: OscServer | None
    quit_asked: threading.Event


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Where a performance takes place."""

    device: Device
    port: Port | None = None
    workdir: Path = field(default_factory=Path)
    sources: Sequence[Path] = ()
    trace: Path | None = None


@contextlib.contextmanager
def performing(
    snapshots: Mapping[int, Snapshot],
    setup: Setup,
    stage: Stage,
    settings: Settings,
    on_compile: Callable[[], None] = lambda: None,
) -> Iterator[Performance]:
    device, port = stage.device, stage.port
    channels = setup.channels or min(max(snapshots[0].channels, 2), device.most_channels)
    session = open_session(snapshots, setup, device.sample_rate, channels, on_compile)
    live, osc, quit_asked = Live(session, device, settings), None, threading.Event()
    live.listeners.append(warn_of_cap)
    with contextlib.ExitStack() as stack:
        if stage.trace:
            live.listeners.append(stack.enter_context(tracing(stage.trace, session)))
        if port:
            paths = Paths(stage.workdir, stage.sources, is_confined=not port.is_loopback)
            osc = OscServer(port, live, paths, quit_asked.set)
            live.listeners.append(osc.subscribers)
            live.on_failure.append(osc.report_failure)
        stack.callback(live.close)
        live.start()
        if osc:  # only now, so that a pong means that audio is running
            osc.start()
            stack.callback(osc.close)
        yield Performance(live, osc, quit_asked)
