"""`wormway fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wormway.cli import options, terminal
from wormway.cli.delivery.render_job import check_trace
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import audio_files

if TYPE_CHECKING:
    from wormway.features.fit.planning import Fit

_EDGE_HELP = "Seconds at the {} to leave unedited. Default: up to 4 s of sound."


@options.with_analysis_settings
def fit(
    sources: options.Sources,
    output: options.Output,
    seconds: Annotated[float, typer.Option(help="Exact length of the result.")],
    intro: Annotated[float | None, typer.Option(help=_EDGE_HELP.format("start"))] = None,
    outro: Annotated[float | None, typer.Option(help=_EDGE_HELP.format("end"))] = None,
    avoid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="START,END", help="A region to leave out, in seconds, or a label file."
        ),
    ] = None,
    banned: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM,TO", help="A jump not to make, in seconds."),
    ] = None,
    trace: options.Trace = None,
    bits: options.Bits = None,
    lufs: options.Lufs = None,
    *,
    settings: Settings,
) -> None:
    """Shorten or extend a recording to an exact length, keeping its opening and ending."""
    from wormway.app.fit import open_fit, peak_and_divisor, read_brief
    from wormway.app.offline import rendering, samples_in
    from wormway.files.labels import names_labels, stretches_in
    from wormway_analysis.audio.write import check_output, tell_of_gain, write_audio
    from wormway_analysis.metadata.edits import rearranged

    labels = [each for each in avoid or () if names_labels(each)]
    spans = [each for each in avoid or () if each not in labels]
    avoided = [*spans, *(time for file in labels for time in stretches_in(file))]
    brief = read_brief(seconds, intro, outro, avoided or None, banned or None)
    finish, read = Mastering(bits, lufs), [*audio_files(sources), *map(Path, labels)]
    check_output(output, finish=finish, sources=read)
    check_trace(trace, output, read)

    snapshot = options.analysed(sources, settings, FRAMES)
    rate, width = snapshot.sample_rate, snapshot.channels
    samples = samples_in(brief.seconds, rate)
    recorded = [*read, *(Path(file.name) for file in snapshot.files)]  # a snapshot's own too
    check_output(output, rate, width, samples=samples, finish=finish, sources=recorded)
    check_trace(trace, output, recorded)
    host, planned = open_fit(snapshot, brief, terminal.say_compiling)
    peak, divisor = peak_and_divisor(host, snapshot)
    with (
        terminal.progress_bar("Rendering") as progress,
        rendering(host, samples, None, trace, progress) as pieces,
    ):
        write_audio(
            output,
            (piece.T / divisor for piece in pieces),
            rate,
            width,
            samples=samples,
            finish=finish,
            layout=snapshot.layout,
            metadata=rearranged(snapshot.metadata, planned.passages(snapshot.audio.shape[1])),
            peak=peak,
        )
    if lufs is None:
        tell_of_gain(str(output), 1 / divisor)
    terminal.notice(_summary(planned, rate, snapshot.bpm))


def _summary(planned: "Fit", rate: int, bpm: float | None) -> str:
    if not (planned.jumps or planned.stretch):
        return "The source has that length already: no jump, and no stretch."
    seconds = planned.stretch / rate
    beats = f" ({abs(seconds) * bpm / 60:.2f} of a beat)" if bpm else ""
    jumps = f"{planned.jumps} jump{'s' * (planned.jumps != 1)}"
    return (
        f"{jumps}, and a stretch of {seconds:+z.3f} s{beats}. "
        f"The first {planned.intro / rate:.2f} s and the last {planned.outro / rate:.2f} s "
        "are unedited."
    )
