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
        str | None, _option("NAME,...", "What unit-similarity, space, star or parallel shows.")
    ] = None,
    threshold: Annotated[
        str | None, _option("0..1|auto", "The greatest distance of a link in graph or recurrence.")
    ] = None,
    angles: Annotated[
        str | None, _option("DEGREES,...", "Of the star's arms, anticlockwise from the right.")
    ] = None,
    weights: Annotated[str | None, _option("WEIGHT,...", "Of the star's arms; else 1.")] = None,
    size: Annotated[str | None, _option("WIDTHxHEIGHT", "In pixels.")] = None,
    *,
    settings: Settings,
) -> None:
    """Draw a view of a source, as .png or .svg."""
    choices = read_choices(
        view, size, descriptors=descriptors, threshold=threshold, angles=angles, weights=weights
    )
    check_picture(output, audio_files(sources))
    snapshot = analysed(sources, settings, VIEWS[view].needs)
    check_picture(output, (Path(file.name) for file in snapshot.files))  # a snapshot's own

    from wormway_analysis.plots.drawing import draw, save

    save(draw(snapshot, choices), output)
