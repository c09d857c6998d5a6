"""`wormway fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wormway.cli import options, terminal
from wormway.cli.delivery.fit_job import FitJob
from wormway.cli.delivery.naming import name_of, warn_of_fields
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.errors import warn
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
    seconds: Annotated[str, typer.Option(metavar="TIME", help="Exact length of the result.")],
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME|LABEL", help="Where to begin: a time, or a section's letter."),
    ] = None,
    intro: Annotated[
        str | None, typer.Option(metavar="TIME", help=_EDGE_HELP.format("start"))
    ] = None,
    outro: Annotated[
        str | None, typer.Option(metavar="TIME", help=_EDGE_HELP.format("end"))
    ] = None,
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
    hits: Annotated[
        list[str] | None,
        typer.Option(
            "--hit", metavar="FROM=TO", help="A moment of the source, and its time in the result."
        ),
    ] = None,
    fps: Annotated[
        float | None, typer.Option(help="Frame rate, for times that are given as timecode.")
    ] = None,
    stems: options.Stems = None,
    variations: Annotated[
        int | None, typer.Option(min=1, max=99, help="Write this many edits; use {n} in -o.")
    ] = None,
    edit_list: options.EditList = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the way through the source.")
    ] = None,
    trace: options.Trace = None,
    bits: options.Bits = None,
    lufs: options.Lufs = None,
    *,
    settings: Settings,
) -> None:
    """Shorten or extend a recording to an exact length, keeping its opening and ending."""
    from wormway.app.fit import plan_fits, read_brief
    from wormway.app.offline import samples_in
    from wormway.files.labels import names_labels, stretches_in

    labels = [each for each in avoid or () if names_labels(each)]
    spans = [each for each in avoid or () if each not in labels]
    avoided = [*spans, *(time for file in labels for time in stretches_in(file))]
    pairs = [hit.split("=") for hit in hits or ()]
    brief = read_brief(seconds, intro, outro, avoided or None, banned or None, start, pairs, fps)
    job = FitJob(output, stems or [], edit_list, plot, trace, Mastering(bits, lufs))
    options.read_assignments(None, None, stems)
    read = [*audio_files(sources), *map(Path, labels), *job.stems]
    if not variations:
        warn_of_fields(output)
    jobs = job.numbered(name_of(sources[0]), variations) if variations else [job]
    for each in jobs:
        each.check(read)

    snapshot = options.analysed(sources, settings, FRAMES)
    rate, samples = snapshot.sample_rate, samples_in(brief.seconds, snapshot.sample_rate)
    recorded = [*read, *(Path(file.name) for file in snapshot.files)]  # a snapshot's own too
    for each in jobs:
        each.check(recorded, rate, snapshot.channels, samples)
    recording, fits = plan_fits(snapshot, brief, len(jobs), keeps_offsets=bool(edit_list))
    for each, planned in zip(jobs, fits, strict=False):
        each.write(recording, planned, brief.hits)
        summary = _summary(planned, rate, snapshot.audio.shape[1])
        terminal.notice(f"{each.output}: {summary}" if variations else summary)
    if len(fits) < len(jobs):
        warn(f"Of the {len(jobs)} edits, only {len(fits)} could be made to really differ.")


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
