"""`wormway render`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli import options, terminal
from wormway_analysis.arrays import Float32s
from wormway_analysis.errors import WormwayError
from wormway_analysis.output import check_destination
from wormway_analysis.progress import Progress
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import audio_files


@options.with_analysis_settings
def render(
    sources: options.Sources,
    output: options.Output,
    seconds: Annotated[float, typer.Option(help="The exact length to render.")],
    mode: options.ModeName = "montage",
    assignments: options.Assignments = None,
    seed: options.Seed = 0,
    trace: options.Trace = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    block: options.Block = None,
    *,
    settings: Settings,
) -> None:
    """Render to a file, with the same engine that plays live."""
    from wormway.control.rendering import checked_seconds, rendering, samples_in
    from wormway.host.setup import Setup, open_session
    from wormway_analysis.audio.write import check_output, write_audio

    chosen = options.read_assignments(mode, assignments)
    setup = Setup(
        settings=chosen, seed=seed, sample_rate=sample_rate, channels=channels, block=block
    )
    seconds = checked_seconds(seconds)
    inputs = audio_files([*sources, *setup.loads.values()])
    check_output(output, sample_rate or 44_100, channels or 1, sources=inputs)  # as far as known
    _check_trace(trace, output, inputs)

    snapshots = setup.snapshots(sources, settings, options.analysed)
    snapshot = snapshots[0]
    sample_rate, channels = sample_rate or snapshot.sample_rate, channels or snapshot.channels
    samples = samples_in(seconds, sample_rate)
    recorded = [*inputs, *(Path(file.name) for file in snapshot.files)]  # a snapshot's own too
    check_output(output, sample_rate, channels, samples=samples, sources=recorded)
    session = open_session(snapshots, setup, sample_rate, channels, terminal.say_compiling)
    with (
        rendering(session, samples, block, trace) as pieces,
        terminal.progress_bar("Rendering") as progress,
    ):
        blocks = _planar(pieces, samples, progress)
        write_audio(output, blocks, sample_rate, channels, samples=samples)


def _check_trace(trace: Path | None, output: Path, inputs: Sequence[Path]) -> None:
    if trace and trace.resolve() == output.resolve():
        raise WormwayError(f"{trace} is both the output and the trace; give them different names")
    if trace:
        check_destination(trace, inputs)


def _planar(pieces: Iterator[Float32s], samples: int, progress: Progress) -> Iterator[Float32s]:
    done = 0
    for piece in pieces:
        yield piece.T
        done += len(piece)
        progress("", done / samples)
