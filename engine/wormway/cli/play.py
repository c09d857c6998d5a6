"""`wormway play`."""

import contextlib
import gc
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wormway.cli import options, terminal
from wormway.spec.limits import DEFAULT_OSC_PORT, LOOPBACK
from wormway.web.port import DEFAULT_WEB_PORT, WebPort
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import audio_files

if TYPE_CHECKING:
    from wormway.app.config import RunConfig

_WEB_PORT_HELP = f"Port of the web page and OSCQuery. Default: {DEFAULT_WEB_PORT} if free."


@options.with_analysis_settings
def play(
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="SOURCE", help=options.SOURCE_HELP)
    ] = None,
    mode: options.ModeName = None,
    mode_files: options.ModeFiles = None,
    assignments: options.Assignments = None,
    stems: options.Stems = None,
    guide: options.Guide = None,
    seed: options.Seed = None,
    preset: options.Preset = None,
    mapping: options.Mapping = None,
    state: Annotated[
        Path | None, typer.Option(help="Save the state to this file, and resume from it.")
    ] = None,
    score: options.Score = None,
    repeat: Annotated[bool, typer.Option("--repeat", help="Loop the score.")] = False,
    log: Annotated[
        Path | None, typer.Option(help="Log the performance to this file, as a score.")
    ] = None,
    record: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Record to .wav or .flac; use {player} for one file per player."
        ),
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="Quit after this many seconds.")] = None,
    paused: Annotated[
        bool, typer.Option("--paused", help="Start paused, until /wormway/play 1.")
    ] = False,
    trace: options.Trace = None,
    device: Annotated[
        str | None, typer.Option(help="Output device: a name, a number or null.")
    ] = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    block: options.Block = None,
    inputs: options.Inputs = None,
    input_device: Annotated[
        str | None, typer.Option(help="Input device, if it differs from the output.")
    ] = None,
    stand_in: options.StandIn = None,
    midi: options.Midi = None,
    midi_in: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="MIDI input: a part of its name, or virtual."),
    ] = None,
    midi_out: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="MIDI output: a part of its name, or virtual."),
    ] = None,
    osc_port: Annotated[
        int, typer.Option(help="UDP port for OSC; 0 picks a free one.")
    ] = DEFAULT_OSC_PORT,
    reply_port: Annotated[
        int | None, typer.Option(help="Also send OSC replies to this port.")
    ] = None,
    listen: Annotated[
        str, typer.Option(help="Network address for OSC and the web page.")
    ] = LOOPBACK,
    web_port: Annotated[int | None, typer.Option(help=_WEB_PORT_HELP)] = None,
    no_web: Annotated[bool, typer.Option("--no-web", help="Don't serve the web page.")] = False,
    workdir: Annotated[Path, typer.Option(help="Base folder for paths sent over OSC.")] = Path(),
    *,
    settings: Settings,
) -> None:
    """Play live, controlled by OSC or the web page. With no source, play a demo."""
    from wormway.app.config import read_config
    from wormway.app.live import LiveOptions, performing
    from wormway.app.offline import checked_seconds
    from wormway.cli.status import StatusLine
    from wormway.demo import demo_file
    from wormway.devices.choosing import choose_device
    from wormway.features.recording.names import check_recording, free_name
    from wormway.osc.port import Port

    config = read_config(
        sources or [],
        settings,
        preset=preset,
        mapping=mapping,
        state=state,
        score=score,
        midi=midi,
        stand_in=stand_in,
        assignments=options.read_assignments(mode, assignments, stems, guide),
        mode_files=mode_files,
        seed=seed,
        sample_rate=sample_rate,
        channels=channels,
        block=block,
        inputs=inputs or (1 if input_device else None),
    )
    config = replace(config, sources=config.sources or [str(demo_file())])
    if config.start.resumes:  # the last run's recordings and log are there still
        paused, record = False, [free_name(path) for path in record or ()]
        log = log and free_name(log)
    config = _paused(config) if paused else config
    limit = math.inf if seconds is None else checked_seconds(seconds)
    if not workdir.is_dir():
        raise WormwayError(f"--workdir {workdir} is not a folder")
    if repeat and not score:
        raise WormwayError("--repeat is for a score; give --score too")
    if mapping and not mapping.exists():
        check_destination(mapping)
        terminal.notice(f"There is no {mapping} yet; /wormway/learn will write it.")
    for path in filter(None, (trace, log)):
        check_destination(path, [*audio_files(config.sources), *config.other_files()])
    for path in record or ():
        check_recording(path)
    _check_apart([trace, log, state, mapping, *(record or ())])

    with (
        contextlib.closing(Port(listen, osc_port, reply_port)) as port,
        contextlib.nullcontext()
        if no_web
        else contextlib.closing(WebPort(listen, web_port)) as page_port,
    ):
        wanted = config.stream_format
        output = None if device is None else choose_device(device, wanted, input_device)
        snapshots = config.snapshots(list(config.sources), options.analysed)
        live = LiveOptions(
            # The default's warning waits for a sound source.
            device=output or choose_device(None, wanted, input_device),
            port=port,
            page_port=page_port,
            workdir=workdir,
            sources=[Path(name) for name in (*config.sources, *config.loads.values())],
            repeats=repeat,
            trace=trace,
            log=log,
            recordings=record or (),
            midi_inputs=midi_in or (),
            midi_outputs=midi_out or (),
        )
        with (
            terminal.never_waiting(),
            performing(snapshots, config, live, terminal.say_compiling) as host,
            contextlib.suppress(KeyboardInterrupt),
        ):
            status = StatusLine(host, port.number)
            if page_port:
                terminal.notice(f"See it and play it at {page_port.url}")
            gc.freeze()  # or a search of the libraries' objects would hold up OSC mid-show
            status.show_for(limit)


def _check_apart(written: list[Path | None]) -> None:
    places = [os.path.realpath(path) for path in written if path]
    for place in places:
        if places.count(place) > 1:
            raise WormwayError(f"{place} is given for two things; give each its own file")


def _paused(config: "RunConfig") -> "RunConfig":
    names = ("load", "load/as", "capture/load", "play")
    players = {0, *(player for name in names for player, _ in config.arguments_of(name))}
    return replace(
        config, assignments=[*config.assignments, *((f"{n + 1}/play", 0) for n in players)]
    )
