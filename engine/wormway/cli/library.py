"""`wormway similar` and `wormway slices`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli import options, terminal
from wormway.spec import values
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.limits import MAX_FILES
from wormway_analysis.base.progress import unreported
from wormway_analysis.likeness.search import COUNT, nearest
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.examples import signature_of_file


@options.with_analysis_settings
def similar(
    sources: options.Sources,
    like: Annotated[str, typer.Option(metavar="FILE", help="The sound to match.")],
    count: Annotated[int, typer.Option(help="How many files to list.")] = COUNT,
    as_json: options.Json = False,
    *,
    settings: Settings,
) -> None:
    """List the sounds that are nearest to one, by their attack, decay and spectrum."""
    values.whole("--count", count, 1, MAX_FILES)
    point = signature_of_file(unreported, like)
    matches = nearest(options.analysed(sources, settings, UNITS), point, count)
    if as_json:
        print(json.dumps(list(map(vars, matches))))
        return
    print(f"{'distance':>8} {'start s':>9} {'length s':>9}  file")
    for x in matches:
        print(f"{x.distance:8.3f} {x.start:9.3f} {x.duration:9.3f}  {terminal.printable(x.file)}")


@options.with_analysis_settings
def slices(
    sources: options.Sources,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="The folder to write.")
    ],
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Select units, as in in_files=kick*."),
    ] = None,
    bits: Annotated[
        int | None, typer.Option(help="Bit depth: 16, 24 or 32 (float). Default: the source's.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Write each unit as a file, with an SFZ instrument that plays them."""
    from wormway.app.slices import check_folder, read_selection, write_slices

    selection, finish = read_selection(options.read_assignments(None, assignments)), Mastering(bits)
    check_folder(output)
    snapshot = options.analysed(sources, settings, UNITS)
    with terminal.progress_bar("Writing") as progress:
        instruments = write_slices(snapshot, selection, output, finish, progress)
    print(*(terminal.printable(str(path)) for path in instruments), sep="\n")
