"""Turning one command into the jobs of a batch. All is checked before any work starts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wormway.app.offline import length_of
from wormway.cli.delivery import naming
from wormway.cli.delivery.render_job import LAYOUT_OPTIONS, RenderJob
from wormway.files.names import absolute
from wormway_analysis.audio.formats import format_for
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.sources.snapshots import audio_files


def plan_batch(pattern: RenderJob, each: bool, variations: int) -> list[list[RenderJob]]:
    """One list of jobs for each source, with a job for each variation."""
    config = pattern.config()
    named = naming.has_name(pattern.output)
    length_of(config, pattern.seconds)
    layout = config.sample_rate, config.channels
    format_for(pattern.output, *layout, bits=pattern.finish.bits, options=LAYOUT_OPTIONS)
    files = _files_in(config.sources) if each and config.sources else audio_files(config.sources)
    if each:
        sources: list[Sequence[str]] = [[str(file)] for file in files]
        names = (
            naming.distinct_names([str(file) for file in files])
            if named
            else [naming.name_of(str(file)) for file in files]
        )
    else:
        sources, names = [pattern.sources], [naming.name_of(config.sources[0])]

    def job(index: int, variation: int) -> RenderJob:
        fields = names[index], 1 + variation + (0 if named else index * variations)
        return replace(
            pattern,
            sources=sources[index],
            output=naming.filled(pattern.output, *fields),
            trace=pattern.trace and naming.filled(pattern.trace, *fields),
            edit_list=pattern.edit_list and naming.filled(pattern.edit_list, *fields),
            given={**pattern.given, "seed": config.seed + variation},
        )

    batch = [[job(index, n) for n in range(variations)] for index in range(len(sources))]
    written = [
        path for row in batch for one in row for path in (*one.files().paths, one.trace) if path
    ]
    naming.check_apart(written, [*files, *config.other_files()])
    for path in written:
        naming.make_folder(path)
        check_destination(path)
    return batch


def _files_in(sources: Sequence[str]) -> list[Path]:
    """List each file once. A source that can't be listed is kept, so that its own job fails."""
    files: dict[str, Path] = {}
    for source in sources:
        try:
            found = audio_files([source])
        except WormwayError:
            if len(sources) == 1 or not source:
                raise
            found = [Path(source)]
        for file in found:
            files.setdefault(absolute(file), file)
    return list(files.values())
