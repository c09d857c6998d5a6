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
    from wormway.features.fit.plan import Fit

_EDGE_HELP = "Seconds at the {} to leave unedited. Default: up to 4 s of sound."
_SLIGHT_SECONDS = 0.05


@options.with_analysis_settings
def fit(
    sources: options.Sources,
    output: options.Output,
    seconds: Annotated[float, typer.Option(help="Exact length of the result.")],
    start: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS|LABEL", help="Where to begin: a time, or a section's letter."
        ),
    ] = None,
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
    brief = read_brief(seconds, intro, outro, avoided or None, banned or None, start)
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
            (piece.T / divisor for piece in planned.faded(pieces)),
            rate,
            width,
            samples=samples,
            finish=finish,
            layout=snapshot.layout,
            metadata=rearranged(snapshot.metadata, planned.passages(), planned.lead),
            peak=peak,
        )
    if lufs is None:
        tell_of_gain(str(output), 1 / divisor)
    terminal.notice(_summary(planned, rate, snapshot.audio.shape[1]))


def _summary(planned: "Fit", rate: int, length: int) -> str:
    if planned.intro == planned.outro == length:
        return "The source has that length already: no jump, and no stretch."
    jumps = f"{planned.jumps} jump{'s' * (planned.jumps != 1)}"
    share = abs(planned.stretch) / planned.samples
    lines = [f"{jumps}, and a stretch of {planned.stretch / rate:+z.3f} s ({share:.1%})."]
    if planned.start or planned.end < length:
        lines += [f"It runs from {planned.start / rate:.2f} s of the source"]
        lines += [f"to {min(planned.end, length) / rate:.2f} s."]
    for samples, what in (
        (planned.lead, "It begins with {:.2f} s of silence."),
        (planned.fade, "It fades in the last {:.2f} s."),
        (planned.silence, "It ends with {:.2f} s of silence."),
    ):
        lines += [what.format(samples / rate)] * (samples > _SLIGHT_SECONDS * rate)
    if not (planned.lead or planned.fade or planned.silence):
        lines += [f"The first {planned.intro / rate:.2f} s and the last"]
        lines += [f"{planned.outro / rate:.2f} s are unedited."]
    if planned.breaks_bar:
        lines += ["Whole bars can't reach this length, so a bar has beats added or dropped."]
    return " ".join(lines)
