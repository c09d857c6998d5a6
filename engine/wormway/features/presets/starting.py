"""Starting from a preset or a state. It becomes settings, which the user's own then follow."""

import json
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from wormway.control.callers import Caller
from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.features.mappings.file import read_mapping_file, warn_of_no_mappings
from wormway.features.mappings.mapping import Mapping
from wormway.features.presets.file import PRESET_FILE, read_preset
from wormway.features.presets.preset import Preset
from wormway.features.presets.state import Clients, Inherited, Started, State, digest_of, read_state
from wormway.files import documents
from wormway.files.chosen_settings import chosen_in
from wormway.files.documents import Document
from wormway.namespace.addresses import name_of
from wormway.namespace.routes import arguments_of
from wormway.namespace.table import Table
from wormway.spec.common import OF_A_RECORDING, PLAY
from wormway_analysis.base.errors import warn
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.settings import Settings

Setting = tuple[str, object]


class Stored(NamedTuple):
    """A setting from a preset, which holds those of every mode."""

    name: str
    value: object


@dataclass(frozen=True, kw_only=True)
class Start:
    sources: Sequence[str]  # of the first player
    analysis: Settings
    settings: Sequence[Setting]
    preset: Preset  # less the sources that the user has given in their place
    preset_file: Path | None
    mappings: Sequence[Mapping]
    mapping_file: Path | None
    in_mapping_file: Sequence[Mapping]
    state_file: Path | None
    resumes: bool
    started: Inherited
    clients: Clients
    files: Sequence[str]  # all that it reads

    @property
    def resumed_captures(self) -> list[str]:
        """Their files, which keeping the state will write over."""
        return [
            each.capture for each in self.preset.parts.values() if self.resumes and each.capture
        ]


def read_start(
    sources: Sequence[str],
    analysis: Settings,
    settings: Sequence[Setting],
    table: Table,
    preset_name: str | os.PathLike[str] | None,
    mapping_file: Path | None,
    state_file: Path | None,
    has_snapshot: bool,
) -> Start:
    """A state wins over all that the command said last time too."""
    file = None if preset_name is None else documents.to_read(Caller.paths, os.fspath(preset_name))
    filed, lacks_mapping_file = [], bool(mapping_file and not os.path.lexists(mapping_file))
    if mapping_file and not documents.is_blank(mapping_file):
        filed = read_mapping_file(mapping_file, table)
    elif mapping_file and mapping_file.exists():
        warn_of_no_mappings(mapping_file)
    started = Started(
        sources=[os.path.realpath(each) for each in sources],
        settings=[f"{name}={value}" for name, value in settings],
        preset=[os.path.realpath(file)] if file else [],
    )
    if state_file:
        check_destination(state_file)
    state = read_state(state_file, table) if state_file else None
    if resumed := state if state and (not file or state.started.preset == started.preset) else None:
        preset, before = resumed.preset, resumed.started
        if _are_the_same(sources, before.sources):
            sources, started = (), replace(started, sources=before.sources)
        for each in resumed.missing:
            warn(f"{each.notice} {state_file} keeps the entry for the next start.")
        if lacks_mapping_file and before.mappings:
            started = replace(started, mappings=before.mappings)
            warn(f"{mapping_file} is missing; the mappings in {state_file} are used.")
        said = zip(settings, started.settings, strict=True)
        settings = [setting for setting, text in said if text not in before.settings]
        mappings = preset.mappings if digest_of(filed) == before.mappings or not filed else filed
    else:
        preset = (
            read_preset(Document(file, PRESET_FILE), Caller.paths, table)
            if file
            else Preset(table=table)
        )
        mappings = [*preset.mappings, *filed]

    read = [*preset.files, *started.sources, file, mapping_file, state_file]
    loads = {player: str(path) for player, path in arguments_of("load", settings, table)}
    given = {*loads, *([0] if sources or has_snapshot else [])}
    new_sources = {0: sources, **{n: [path] for n, path in loads.items()}}
    is_overruled = _is_overruled(resumed, new_sources) if resumed else state is not None
    for player, paths in new_sources.items():
        preset = _for_source(preset, player, paths)
    if 0 not in given and preset.part(0).source == ():  # it starts with another player's source
        analysis = analysis.for_other_sources()
    if own := preset.part(0).analysis:
        its_files = [os.path.realpath(each) for each in preset.part(0).source or ()]
        is_its_own = bool(its_files) and its_files == list(started.sources) and 0 not in loads
        if 0 in given:
            analysis = analysis.over(own if is_its_own else own.for_other_sources())
        else:  # a file of beats may have been corrected since the state was kept
            wins = resumed and not (analysis.beats and is_its_own)
            analysis = own if wins else analysis.over(own)
    return Start(
        sources=sources or (() if has_snapshot else _first_source(preset)),
        analysis=analysis,
        settings=[*_as_settings(preset, given), *settings],
        preset=replace(preset, parts={n: p for n, p in preset.parts.items() if n not in given}),
        preset_file=file and file.absolute(),
        mappings=mappings,
        mapping_file=mapping_file,
        in_mapping_file=filed,
        state_file=state_file,
        resumes=resumed is not None,
        started=Inherited(
            started, resumed.missing if resumed else (), is_overruled, lacks_mapping_file
        ),
        clients=state.clients if state else Clients(),
        files=[str(each) for each in read if each and os.path.lexists(each)],
    )


def go_to_places(preset: Preset, state: EngineState, players: Players) -> None:
    for player, part in preset.parts.items():
        if part.place is not None and (recording := state.recording(player)):
            players.seek(player, min(part.place, recording.snapshot.duration))


def _are_the_same(given: Sequence[str], before: Sequence[str]) -> bool:
    """`before` are real paths. The link that led to one may have gone with it."""
    return len(given) == len(before) and all(
        os.path.realpath(new) == old
        or (not os.path.lexists(new) and Path(new).name == Path(old).name)
        for new, old in zip(given, before, strict=True)
    )


def _is_overruled(state: State, sources: dict[int, Sequence[str]]) -> bool:
    """Whether they take the place of a source or a capture."""
    parts = (state.preset.part(player) for player, paths in sources.items() if paths)
    return any(part.source or part.capture for part in parts)


def _for_source(preset: Preset, player: int, paths: Sequence[str]) -> Preset:
    """Less what it says of another recording than the one that the player is given."""
    own = preset.part(player).source
    if not (own and paths) or [*map(os.path.realpath, own)] == [*map(os.path.realpath, paths)]:
        return preset
    lists = [(player, each.name) for each in OF_A_RECORDING]
    if dropped := [key[1] for key in lists if preset.value(key) != preset.parameter(key).default]:
        names = " and ".join(dropped)
        warn(f"Player {player + 1} goes without the preset's {names}, meant for {own[0]}.")
    return replace(preset, values={k: v for k, v in preset.values.items() if k not in lists})


def _first_source(preset: Preset) -> tuple[str, ...]:
    """An engine starts with a source in its first player, even if that is then unloaded."""
    first = preset.part(0)
    if first.source is None or first.source:
        return first.source or ()
    others = (part.source or (part.capture,) for part in preset.parts.values())
    return next((tuple(map(str, paths)) for paths in others if all(paths)), ())


def _as_settings(preset: Preset, given_sources: Collection[int]) -> Iterator[Setting]:
    """The players in `given_sources` take neither source nor capture from the preset."""
    for key, value in preset.values.items():
        if value != preset.parameter(key).default:
            yield Stored(name_of(*key), value)
    for player, part in preset.parts.items():
        if player in given_sources:
            continue
        if player and part.source:
            analysis = json.dumps(chosen_in(part.analysis)) if part.analysis else "auto"
            yield name_of(player, "load/as"), [analysis, *part.source]
        elif player and part.source is None and not part.capture:
            yield name_of(player, PLAY.name), 1  # which shares the first player's
            yield name_of(player, PLAY.name), preset.values.get((player, PLAY.name), 1)
        elif not player and part.source == ():
            yield "unload", []
        if part.capture:
            yield name_of(player, "capture/load"), [part.capture]
