"""`wormway render`."""

from typing import Annotated

import typer

from wormway.cli import options
from wormway.cli.delivery.naming import warn_of_fields
from wormway.cli.delivery.render_job import RenderJob, render_file
from wormway.spec import times
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


@options.with_analysis_settings
def render(
    output: options.Output,
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="SOURCE", help=options.SOURCE_HELP)
    ] = None,
    seconds: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Exact length to render. Default: the score's or the MIDI file's."
        ),
    ] = None,
    mode: options.ModeName = None,
    mode_files: options.ModeFiles = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    preset: options.Preset = None,
    mapping: options.Mapping = None,
    score: options.Score = None,
    midi: options.Midi = None,
    stand_in: options.StandIn = None,
    inputs: options.Inputs = None,
    trace: options.Trace = None,
    stems: options.Stems = None,
    guide: options.Guide = None,
    edit_list: options.EditList = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    block: options.Block = None,
    bits: options.Bits = None,
    lufs: options.Lufs = None,
    loop: Annotated[
        bool, typer.Option("--loop", help="Render a seamless loop; with a beat, in whole bars.")
    ] = False,
    each: Annotated[
        bool, typer.Option("--each", help="Render each file separately; use {name} in -o.")
    ] = False,
    variations: Annotated[
        int | None,
        typer.Option(min=1, max=9999, help="Render this many seeds; use {n} in -o."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Files to render at once. Default: one per core.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Render to a file, with the same engine that plays live."""
    given = {
        "preset": preset,
        "mapping": mapping,
        "score": score,
        "midi": midi,
        "stand_in": stand_in,
        "assignments": options.read_assignments(mode, assignments, stems, guide),
        "mode_files": mode_files,
        "seed": seed,
        "sample_rate": sample_rate,
        "channels": channels,
        "block": block,
        "inputs": inputs,
    }
    job = RenderJob(
        output=output,
        sources=sources or [],
        seconds=None if seconds is None else times.seconds("seconds", seconds),
        settings=settings,
        given=given,
        trace=trace,
        stems=stems or (),
        edit_list=edit_list,
        loop=loop,
        finish=Mastering(bits, lufs),
    )
    if each and stems:
        raise WormwayError("--stem gives the parts of one source, so it can't go with --each")
    if each or variations:
        from wormway.cli.delivery.batch import plan_batch
        from wormway.cli.delivery.parallel import run_batch

        run_batch(plan_batch(job, each, variations or 1), jobs)
    else:
        warn_of_fields(output)
        render_file(job)
