"""`wormway render`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli import options, terminal
from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.finish import Finish
from wormway_analysis.errors import WormwayError
from wormway_analysis.output import check_destination
from wormway_analysis.progress import Progress
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import audio_files


@options.with_analysis_settings
def render(
    output: options.Output,
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="SOURCE...", help=options.SOURCE_HELP)
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="The exact length to render; else the score's.")
    ] = None,
    mode: options.ModeName = None,
    mode_files: options.ModeFiles = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    preset: options.Preset = None,
    mapping: options.Mapping = None,
    score: options.Score = None,
    stand_in: options.StandIn = None,
    inputs: options.Inputs = None,
    trace: options.Trace = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    block: options.Block = None,
    bits: options.Bits = None,
    lufs: options.Lufs = None,
    *,
    settings: Settings,
) -> None:
    """Render to a file, with the same engine that plays live."""
    from wormway.control.opening import read_opening
    from wormway.control.rendering import length_of, open_show, rendering, samples_in
    from wormway_analysis.audio.write import check_output, write_audio

    finish = Finish(bits, lufs)
    opening = read_opening(
        sources or [],
        settings,
        preset=preset,
        mapping=mapping,
        score=score,
        stand_in=stand_in,
        assignments=options.read_assignments(mode, assignments),
        mode_files=mode_files,
        seed=seed,
        sample_rate=sample_rate,
        channels=channels,
        block=block,
        inputs=inputs,
    )
    if mapping and not mapping.exists():
        raise WormwayError(f"--mapping {mapping} is missing. Check the path.")
    setup, seconds = opening.setup, length_of(opening, seconds)
    read = [*audio_files(setup.sources), *opening.other_files()]
    check_output(
        output, setup.sample_rate or 44_100, setup.channels or 1, finish=finish, sources=read
    )
    check_trace(trace, output, read)

    snapshots = setup.snapshots(list(setup.sources), opening.settings, options.analysed)
    snapshot = snapshots[0]
    rate, width = setup.sample_rate or snapshot.sample_rate, setup.channels or snapshot.channels
    samples = samples_in(seconds, rate)
    recorded = [*read, *(Path(file.name) for file in snapshot.files)]  # a snapshot's own too
    check_output(output, rate, width, samples=samples, finish=finish, sources=recorded)
    show = open_show(snapshots, opening, terminal.say_compiling)
    with (
        rendering(show, samples, block, trace) as pieces,
        terminal.progress_bar("Rendering") as progress,
    ):
        write_audio(
            output, planar(pieces, samples, progress), rate, width, samples=samples, finish=finish
        )


def check_trace(trace: Path | None, output: Path, inputs: Sequence[Path]) -> None:
    if trace and trace.resolve() == output.resolve():
        raise WormwayError(f"{trace} is both the output and the trace; give them different names")
    if trace:
        check_destination(trace, inputs)


def planar(pieces: Iterator[Float32s], samples: int, progress: Progress) -> Iterator[Float32s]:
    done = 0
    for piece in pieces:
        yield piece.T
        done += len(piece)
        progress("", done / samples)
