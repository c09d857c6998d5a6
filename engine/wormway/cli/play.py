"""`wormway play`."""

import contextlib
import math
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wormway.cli import options, terminal
from wormway.spec.limits import DEFAULT_OSC_PORT, LOOPBACK
from wormway_analysis.errors import WormwayError
from wormway_analysis.output import check_destination
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import audio_files

if TYPE_CHECKING:
    from wormway.control.performance import Performance

_STATUS_SECONDS = 0.5
_LOG_SECONDS = 10.0  # the least time between two status lines in a log


@options.with_analysis_settings
def play(
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="[SOURCE]...", help=options.SOURCE_HELP)
    ] = None,
    mode: options.ModeName = "montage",
    assignments: options.Assignments = None,
    seed: options.Seed = 0,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    paused: Annotated[bool, typer.Option("--paused", help="Wait for /wormway/play 1.")] = False,
    trace: options.Trace = None,
    device: Annotated[str | None, typer.Option(help="A name or number; or null.")] = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    block: options.Block = None,
    osc_port: Annotated[int, typer.Option(help="0 takes any free port.")] = DEFAULT_OSC_PORT,
    reply_port: Annotated[int | None, typer.Option(help="Send replies here as well.")] = None,
    listen: Annotated[str, typer.Option(help="The address to take OSC on.")] = LOOPBACK,
    workdir: Annotated[Path, typer.Option(help="Where paths sent over OSC start.")] = Path(),
    *,
    settings: Settings,
) -> None:
    """Play live, steered over OSC. With no source, play a demo."""
    from wormway.control.performance import Stage, performing
    from wormway.control.port import Port
    from wormway.control.rendering import checked_seconds
    from wormway.demo import demo_file
    from wormway.host.devices import choose_device
    from wormway.host.setup import Setup

    chosen = options.read_assignments(mode, assignments)
    setup = Setup(
        settings=chosen, seed=seed, sample_rate=sample_rate, channels=channels, block=block
    )
    if paused:
        players = {0, *setup.loads, *(player for player, _ in setup.arguments_of("play"))}
        setup = replace(setup, settings=[*chosen, *((f"{n + 1}/play", 0) for n in players)])
    limit = math.inf if seconds is None else checked_seconds(seconds)
    if not workdir.is_dir():
        raise WormwayError(f"--workdir {workdir} is not a folder")
    sources = sources or [str(demo_file())]
    named = [*sources, *setup.loads.values()]
    if trace:
        check_destination(trace, audio_files(named))

    with contextlib.closing(Port(listen, osc_port, reply_port)) as port:
        output = None if device is None else choose_device(device, setup)
        snapshots = setup.snapshots(sources, settings, options.analysed)
        stage = Stage(
            device=output or choose_device(None, setup),  # its warning waits for a sound source
            port=port,
            workdir=workdir,
            sources=[Path(name) for name in named],
            trace=trace,
        )
        with (
            performing(snapshots, setup, stage, settings, terminal.say_compiling) as performance,
            contextlib.suppress(KeyboardInterrupt),
        ):
            _StatusLine(performance, port.number).show_for(limit)


class _StatusLine:
    def __init__(self, performance: "Performance", port: int) -> None:
        self._live, self._quit_asked, self._port = performance.live, performance.quit_asked, port
        self._loading = ""
        self._logged: object = None
        self._logged_at = -math.inf
        self._live.progress = self._on_progress

    def show_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        try:
            while (left := end - time.monotonic()) > 0:
                self._show()
                if self._quit_asked.wait(min(left, _STATUS_SECONDS)):
                    return
        finally:
            terminal.show_status("")

    def _on_progress(self, stage: str, done: float) -> None:
        work = stage if stage == "compiling" else f"loading {done:.0%}"
        self._loading = f" | {work}" if done < 1 else ""

    def _show(self) -> None:
        status, mode = self._live.status(), self._live.session.get(0, "mode")
        line = (
            f"{self._live.device.name} | {status['latency'] * 1000:.1f} ms | OSC {self._port} | "
            f"{mode} | CPU {status['cpu']:.0%} | underruns {status['underruns']}"
        )
        news = mode, status["underruns"]
        if sys.stderr.isatty():
            terminal.show_status(line + self._loading)
        elif news != self._logged and time.monotonic() > self._logged_at + _LOG_SECONDS:
            terminal.notice(line)
            self._logged, self._logged_at = news, time.monotonic()
