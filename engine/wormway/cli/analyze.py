"""`wormway analyze` and `wormway info`."""

import contextlib
import json
import os
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli.exports import write_csv, write_labels
from wormway.cli.facts import source_facts, unit_facts
from wormway.cli.options import Json, Output, Sources, analysed, with_analysis_settings
from wormway.cli.summary import in_words
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination, written_whole
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import holding_only
from wormway_analysis.sources.request import read_parts
from wormway_analysis.sources.snapshots import audio_files
from wormway_analysis.store.files import save_snapshot

Only = Annotated[
    str | None,
    typer.Option(
        metavar="frames|units", help="Analyse only this part; the other follows when needed."
    ),
]
Table = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Write the units as CSV.")
]
Labels = Annotated[
    Path | None,
    typer.Option("--export-labels", metavar="FILE", help="Write the units as Audacity labels."),
]


@with_analysis_settings
def analyze(sources: Sources, output: Output, only: Only = None, *, settings: Settings) -> None:
    """Save a snapshot: the audio and its analysis in one file."""
    parts = read_parts(only)
    check_destination(output, audio_files(sources))
    save_snapshot(holding_only(analysed(sources, settings, parts), parts), output)


@with_analysis_settings
def info(
    sources: Sources,
    as_json: Json = False,
    table: Table = None,
    regions: Labels = None,
    *,
    settings: Settings,
) -> None:
    """Show a source's tempo, key, units and sections, or export its units."""
    if table and regions and os.path.realpath(table) == os.path.realpath(regions):
        raise WormwayError(f"--csv and --export-labels are both {table}. Give each its own file.")
    exports = {path: write for path, write in ((table, write_csv), (regions, write_labels)) if path}
    for path in exports:
        check_destination(path, audio_files(sources))

    snapshot = analysed(sources, settings)
    with contextlib.ExitStack() as drafts:  # neither file appears unless both were written
        for path, write in exports.items():
            check_destination(path, (file.name for file in snapshot.files))
            write(snapshot, drafts.enter_context(written_whole(path)))

    facts = source_facts(snapshot)
    if as_json:
        print(json.dumps(facts | {"units": unit_facts(snapshot)}, allow_nan=False))
    else:
        print(in_words(facts))
