"""What a run starts from: what the user gave, filled in from a preset, a state or a score."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from wormway.devices.choosing import StreamFormat
from wormway.features.midi.file import MidiFile, read_midi_file
from wormway.features.presets.starting import Start, read_start
from wormway.features.registry import BUILT_IN
from wormway.features.scores.score import Score, read_score
from wormway.features.user_modes.reading import own_modes_in, read_table
from wormway.files.labels import names_labels
from wormway.modes.registry import MODE
from wormway.namespace.routes import arguments_of, route_of
from wormway.namespace.table import Table
from wormway.sources.inputs import StandIn, input_channels
from wormway.spec import values
from wormway.spec.common import AVOID
from wormway.spec.limits import HIGHEST_RATE, LOWEST_RATE, MAX_BLOCK, MAX_CHANNELS
from wormway.spec.parameters import Parameter, Sound
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.snapshots import audio_files

Source = TypeVar("Source")

_LIMITS = {
    "seed": (0, 2**63),
    "sample_rate": (LOWEST_RATE, HIGHEST_RATE),
    "channels": (1, MAX_CHANNELS),
    "block": (1, MAX_BLOCK),
}


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """The same live and offline. It is checked when made, before any slow work."""

    sources: Sequence[str]  # the first player's, if they are files
    analysis: Settings
    assignments: Sequence[tuple[str, object]]  # parameters and commands, by name
    table: Table
    start: Start  # what a preset, a state or a mapping file brings besides
    score: Score | None = None
    midi: MidiFile | None = None
    seed: int = 0
    sample_rate: int | None = None
    channels: int | None = None
    block: int | None = None
    inputs: object = 0  # see `input_channels`
    stand_in: StandIn | None = None
    stand_in_file: str | None = None
    keeps_offsets: bool = False  # see `PreparedSource`

    def __post_init__(self) -> None:
        for field, (low, high) in _LIMITS.items():
            if (given := getattr(self, field)) is not None:
                name = f"the {field.replace('_', ' ')}"
                object.__setattr__(self, field, values.whole(name, given, low, high))
        input_channels(self.inputs)
        for name, value in self.assignments:
            route = route_of(name, self.table)
            target = route.addresses[0].target
            if isinstance(target, Parameter):
                is_a_file = target is AVOID and names_labels(value)
                if not (route.is_share or route.is_pattern or is_a_file):
                    target.parse(value)
            elif target.is_for_clients or target.name in ("panic", "quit"):
                raise WormwayError(f"{target.name} is for a running engine; send it over OSC")

    @property
    def stream_format(self) -> StreamFormat:
        inputs = 0 if self.stand_in else max(input_channels(self.inputs), default=-1) + 1
        return StreamFormat(self.sample_rate, self.channels, self.block, inputs)

    @property
    def loads(self) -> dict[int, str]:
        """The sources that the assignments name, by player."""
        return {player: str(path) for player, path in self.arguments_of("load")}

    def arguments_of(self, name: str) -> list[tuple[int, object]]:
        return arguments_of(name, self.assignments, self.table)

    def snapshots(
        self, first: Source, obtain: Callable[[Source | list[str], Settings, Parts], Snapshot]
    ) -> dict[int, Snapshot]:
        """Each player's, with the parts that its mode needs. `first` is player 1's source."""
        orders: dict[int, tuple[Source | list[str], Settings]] = {0: (first, self.analysis)}
        orders |= {n: ([path], self.analysis.for_other_sources()) for n, path in self.loads.items()}
        return {player: obtain(*order, self._needs(player)) for player, order in orders.items()}

    def other_files(self) -> list[Path]:
        """All that it will read beyond the first source, so that nothing is written over them."""
        named = [(name, str(value)) for name, value in self.assignments]
        files = [self.stand_in_file] if self.stand_in_file else []
        files += [*self.start.files, *([str(self.midi.path)] if self.midi else [])]
        if score := self.score:
            named += [(e.name, score.found(values.text(e.arguments))) for e in score.entries]
            corpora = (e.arguments[1:] for e in score.entries if e.name.endswith("load/as"))
            named += [("load", score.found(str(path))) for paths in corpora for path in paths]
            files.append(str(score.path))
        paths = [path for name, path in named if _names_a_file(name, self.table)]
        files += filter(os.path.lexists, paths)
        modes = [mode.draft.path for mode in own_modes_in(self.table)]
        return [*modes, *(file for name in files for file in audio_files([name]))]

    def _needs(self, player: int) -> Parts:
        name = dict(self.arguments_of(MODE.name)).get(player, MODE.default)
        return self.table.modes[str(self.table.mode.parse(name))].needs


def read_config(
    sources: Sequence[str] = (),
    analysis: Settings | None = None,
    *,
    score: str | os.PathLike[str] | None = None,
    midi: str | os.PathLike[str] | None = None,
    stand_in: str | os.PathLike[str] | StandIn | None = None,
    assignments: Sequence[tuple[str, object]] = (),
    mode_files: object = None,
    preset: str | os.PathLike[str] | None = None,
    mapping: Path | None = None,
    state: Path | None = None,
    has_snapshot: bool = False,  # in place of sources
    **given: Any,
) -> RunConfig:
    """`given` are other fields of the result, of which None is left to the score or the default."""
    given = {name: value for name, value in given.items() if value is not None}
    table, analysis = read_table(mode_files, BUILT_IN), analysis or Settings()
    start = read_start(sources, analysis, assignments, table, preset, mapping, state, has_snapshot)
    sources, analysis = start.sources, start.analysis
    if score is not None:
        given["score"] = read = read_score(Path(score), table)
        names = ("seed", "sample_rate", "channels")
        given = {name: text for name in names if (text := read.heading(name))} | given
        sources, analysis = sources or read.files("source"), analysis.over(read.settings)
        if stand_in is None and "inputs" not in given:
            stand_in = next(iter(read.files("input")), None)
    if midi is not None:
        given["midi"] = read_midi_file(midi)
    if isinstance(stand_in, str | os.PathLike):
        from wormway_analysis.audio.read import read_audio

        given["stand_in_file"], stand_in = os.fspath(stand_in), StandIn(*read_audio(stand_in))
    given |= {"assignments": start.settings, "stand_in": stand_in}
    return RunConfig(sources=sources, analysis=analysis, table=table, start=start, **given)


def _names_a_file(name: str, table: Table) -> bool:
    target = route_of(name, table).addresses[0].target
    return isinstance(target, Sound) or target.name in ("load", "capture/load")
