"""What a run starts from: what the user gave, filled in from a preset or a score."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wormway.app.setup import Setup
from wormway.features.presets.starting import Start, read_start
from wormway.features.scores.score import Score, read_score
from wormway.features.user_modes.reading import own_modes_in, read_table
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.sources.inputs import StandIn
from wormway.spec import values
from wormway.spec.parameters import Sound
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import audio_files


@dataclass(frozen=True)
class Opening:
    setup: Setup
    settings: Settings  # of the analysis
    score: Score | None
    start: Start
    stand_in_file: str | None = None

    def other_files(self) -> list[Path]:
        """All that it will read beyond the first source, so that nothing is written over them."""
        named = [(name, str(value)) for name, value in self.setup.settings]
        files = [self.stand_in_file] if self.stand_in_file else []
        files += self.start.files
        if score := self.score:
            named += [(e.name, score.found(values.text(e.arguments))) for e in score.entries]
            corpora = (e.arguments[1:] for e in score.entries if e.name.endswith("load/as"))
            named += [("load", score.found(path)) for paths in corpora for path in paths]
            files.append(str(score.path))
        paths = [path for name, path in named if _names_a_file(name, self.setup.table)]
        files += filter(os.path.lexists, paths)
        modes = [mode.draft.path for mode in own_modes_in(self.setup.table)]
        return [*modes, *(file for name in files for file in audio_files([name]))]


def read_opening(
    sources: Sequence[str],
    settings: Settings,
    *,
    score: str | os.PathLike[str] | None = None,
    stand_in: str | os.PathLike[str] | StandIn | None = None,
    assignments: Sequence[tuple[str, object]] = (),
    mode_files: object = None,
    preset: str | os.PathLike[str] | None = None,
    mapping: Path | None = None,
    state: Path | None = None,
    has_snapshot: bool = False,  # in place of sources
    **given: Any,
) -> Opening:
    """`given` are fields of the setup, of which None is left to the score or the default."""
    given = {name: value for name, value in given.items() if value is not None}
    file, read, table = None, None, read_table(mode_files)
    start = read_start(sources, settings, assignments, table, preset, mapping, state, has_snapshot)
    sources, settings, assignments = start.sources, start.analysis, start.settings
    if score is not None:
        read = read_score(Path(score), table)
        names = ("seed", "sample_rate", "channels")
        given = {name: text for name in names if (text := read.heading(name))} | given
        sources, settings = sources or read.files("source"), settings.over(read.settings)
        if stand_in is None and "inputs" not in given:
            stand_in = next(iter(read.files("input")), None)
    if isinstance(stand_in, str | os.PathLike):
        from wormway_analysis.audio.read import read_audio

        file, stand_in = os.fspath(stand_in), StandIn(*read_audio(stand_in))
    setup = Setup(settings=assignments, sources=sources, stand_in=stand_in, table=table, **given)
    return Opening(setup, settings, read, start, file)


def _names_a_file(name: str, table: Table) -> bool:
    target = route_of(name, table).addresses[0].target
    return isinstance(target, Sound) or target.name in ("load", "capture/load")
