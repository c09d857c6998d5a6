"""`wormway analyze` and `wormway info`."""

import contextlib
import itertools
import json
import os
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli.exports import write_beats, write_csv, write_labels
from wormway.cli.facts import source_facts, unit_facts
from wormway.cli.options import Json, Output, Sources, analysed, with_analysis_settings
from wormway.cli.summary import in_words
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination, written_whole
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import holding_only
from wormway_analysis.sources.beat_files import sidecar_of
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
Beats = Annotated[
    Path | None,
    typer.Option("--export-beats", metavar="FILE", help="Write the beats, as --beats reads them."),
]


@with_analysis_settings
def analyze(sources: Sources, output: Output, only: Only = None, *, settings: Settings) -> None:
    """Save a snapshot: the audio and its analysis in one file."""
    parts = read_parts(only)
    check_destination(output, _inputs(sources))
    snapshot = analysed(sources, settings, parts)
    save_snapshot(holding_only(snapshot, parts) if parts else snapshot, output)


@with_analysis_settings
def info(
    sources: Sources,
    as_json: Json = False,
    table: Table = None,
    regions: Labels = None,
    beat_list: Beats = None,
    *,
    settings: Settings,
) -> None:
    """Show a source's tempo, key, units and sections, or export its units or beats."""
    asked = {"--csv": table, "--export-labels": regions, "--export-beats": beat_list}
    for (one, path), (other, second) in itertools.combinations(asked.items(), 2):
        if path and second and os.path.realpath(path) == os.path.realpath(second):
            raise WormwayError(f"{one} and {other} are both {path}. Give each its own file.")
    writers = zip(asked.values(), (write_csv, write_labels, write_beats), strict=True)
    exports = {path: write for path, write in writers if path}
    for path in exports:
        check_destination(path, _inputs(sources))

    snapshot = analysed(sources, settings, None)
    with contextlib.ExitStack() as drafts:  # no file appears unless all were written
        for path, write in exports.items():
            check_destination(path, (file.name for file in snapshot.files))
            write(snapshot, drafts.enter_context(written_whole(path)))

    facts = source_facts(snapshot)
    if as_json:
        units = [x | {"file_name": snapshot.files[x["file"]].name} for x in unit_facts(snapshot)]
        print(json.dumps(facts | {"units": units}, allow_nan=False))
    else:
        print(in_words(facts))


def _inputs(sources: list[str]) -> list[Path]:
    recordings = audio_files(sources)
    return [*recordings, *map(Path, filter(os.path.isfile, map(sidecar_of, recordings)))]
