"""`wormway plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wormway.cli.options import Output, Sources, analysed, with_analysis_settings
from wormway_analysis.base.output import check_picture
from wormway_analysis.plots.choices import VIEWS, read_choices
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import audio_files


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@with_analysis_settings
def plot(
    sources: Sources,
    output: Output,
    view: Annotated[str, _option("NAME", f"One of {', '.join(VIEWS)}.")] = "waveform",
    descriptors: Annotated[
        str | None, _option("NAME,...", "Descriptors for unit-similarity, space, star or parallel.")
    ] = None,
    threshold: Annotated[
        str | None, _option("0..1|auto", "Greatest link distance in graph or recurrence.")
    ] = None,
    angles: Annotated[
        str | None, _option("DEGREES,...", "Star axis angles, anticlockwise from the right.")
    ] = None,
    weights: Annotated[str | None, _option("WEIGHT,...", "Star axis weights. Default: 1.")] = None,
    size: Annotated[str | None, _option("WIDTHxHEIGHT", "Picture size in pixels.")] = None,
    *,
    settings: Settings,
) -> None:
    """Plot a source's analysis, as .png or .svg."""
    choices = read_choices(
        view, size, descriptors=descriptors, threshold=threshold, angles=angles, weights=weights
    )
    check_picture(output, audio_files(sources))
    snapshot = analysed(sources, settings, VIEWS[view].needs)
    check_picture(output, (Path(file.name) for file in snapshot.files))  # a snapshot's own

    from wormway_analysis.plots.drawing import draw, save

    save(draw(snapshot, choices), output)
