"""Presets as TOML. Paths within the file's folder are relative, so the folder can be moved."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import tomlkit

from wormway.control.core import Key
from wormway.features.mappings.file import SECTION, as_text, read_mappings
from wormway.features.presets.preset import PlayerEntry, Preset
from wormway.files.chosen_settings import chosen_in
from wormway.files.documents import Document, Kind, Place, Toml
from wormway.files.names import absolute
from wormway.files.paths import Paths
from wormway.namespace.addresses import player_index
from wormway.namespace.table import ENGINE_PARAMETERS, Table
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway.spec.pairs import Pairs
from wormway.spec.parameters import Parameter, Sound, Value, items_of
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings

PRESET_FILE = Kind("preset", ("engine", "player", SECTION))

Check = Callable[[Parameter, object], Value]

# What a player's table holds besides parameters. Each is a field of `PlayerEntry`.
PART_KEYS = ("source", "analysis", "captured", "at")


def read_preset(
    document: Document, paths: Paths, table: Table, check: Check | None = None
) -> Preset:
    """Every file that it names is there, and may be read. `check` adds an engine's own limits."""
    return _Reader(
        document, paths, table, check or (lambda each, given: each.parse(given))
    ).preset()


def path_in(document: Document, name: str) -> str:
    """Of a file that it names."""
    return str(document.path.absolute().parent / os.path.expanduser(name))  # noqa: PTH111


def preset_text(preset: Preset, heading: Toml, folder: Path) -> str:
    return tomlkit.dumps(heading | preset_tables(preset, folder)) + as_text(preset.mappings)


def preset_tables(preset: Preset, folder: Path) -> Toml:
    """All but its mappings."""

    def shortened(path: str) -> str:
        whole, home = (Path(absolute(each)) for each in (path, folder))
        if not whole.is_relative_to(home):
            return str(whole)
        within = whole.relative_to(home).as_posix()
        return within if Sound.is_file(within) and within[0] != "~" else f"./{within}"

    tables: dict[int | None, Toml] = {None: {}}
    for player, part in sorted(preset.parts.items()):
        source = None if part.source is None else [shortened(path) for path in part.source]
        table = {
            "source": source[0] if source and len(source) == 1 else source,
            "captured": part.capture and shortened(part.capture),
            "at": part.place,
            "analysis": part.analysis and chosen_in(part.analysis),
        }
        tables[player] = {name: value for name, value in table.items() if value is not None}
    for (owner, name), value in preset.values.items():
        is_file = isinstance(preset.parameter((owner, name)), Sound) and Sound.is_file(value)
        tables[owner][name] = shortened(str(value)) if is_file else value
    players = {str(owner + 1): table for owner, table in tables.items() if owner is not None}
    return {"engine": tables[None], "player": players}


class _Reader:
    def __init__(self, document: Document, paths: Paths, table: Table, check: Check) -> None:
        self._document, self._paths, self._table, self._check = document, paths, table, check

    def preset(self) -> Preset:
        parts: dict[int, PlayerEntry] = {}
        found: dict[Key, Value] = dict(self._values(None, ("engine",)))
        for number in self._document.table("player"):
            with self._document.at("player", number):
                if not number.isdecimal():
                    raise WormwayError(f"{number} belongs under a numbered player, as [player.1]")
                player = player_index(number)
            found |= self._values(player, ("player", number))
            parts[player] = self._part(("player", number))
        return Preset(parts, found, read_mappings(self._document, self._table), table=self._table)

    def _values(self, owner: int | None, place: Place) -> Iterator[tuple[Key, Value]]:
        table = self._table.parameters_of(owner)
        others = () if owner is None else PART_KEYS
        for keys in _leaves(self._document.table(*place)):
            if keys[0] in others:
                continue
            with self._document.at(*place, *keys) as given:
                name = "/".join(keys)
                if name not in table and name in ENGINE_PARAMETERS | self._table.player_parameters:
                    home = "[player.1]" if owner is None else "[engine]"
                    raise WormwayError(f"{name} belongs under {home}")
                if name not in table:
                    known = [*table, *others]
                    raise values.unknown("parameter", name, known, "see `wormway params`")
                if isinstance(given, list) and sum(isinstance(x, int) for x in given) > 1:
                    # To TOML, [1,5, 3,7] is four numbers.
                    typed = self._document.as_typed(*place, *keys)
                    if (are_times := isinstance(table[name], Pairs)) or "\n" not in typed:
                        items_of(typed, has_fractions=are_times)
                value = self._check(table[name], given)
                is_file = isinstance(table[name], Sound) and Sound.is_file(value)
                yield (owner, name), self._file(value) if is_file else value

    def _part(self, place: Place) -> PlayerEntry:
        document = self._document
        with document.at(*place, "source") as given:
            files = tuple(map(self._file, document.items(*place, "source")))
            source = None if given is None else files
        with document.at(*place, "captured") as given:
            capture = None if given is None else self._file(given)
        with document.at(*place, "at") as given:
            seconds = None if given is None else values.number("at", given, 0, MAX_SECONDS, "s")
        return PlayerEntry(
            source=source, analysis=self._analysis(place), capture=capture, place=seconds
        )

    def _analysis(self, place: Place) -> Settings | None:
        checks = {each.name: each.metadata["check"] for each in dataclasses.fields(Settings)}
        chosen: Toml = {}
        for name in self._document.table(*place, "analysis", known=checks):
            with self._document.at(*place, "analysis", name) as given:
                chosen[name] = checks[name](name, _in_lower_case(given))
        with self._document.at(*place, "analysis") as given:
            return None if given is None else Settings(**chosen)

    def _file(self, given: object) -> str:
        if not isinstance(given, str) or not given.strip() or "\0" in given:
            raise WormwayError(f"a path in quotes is wanted, not {values.shown(given)}")
        path = self._paths.to_read(path_in(self._document, given))
        if not os.path.exists(path):  # noqa: PTH110
            raise WormwayError(f"{path} is missing; put it back, or change this line")
        return path


def _leaves(table: Toml) -> Iterator[tuple[str, ...]]:
    """`master.gain` and `"master/gain"` are one name."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((key, *rest) for rest in _leaves(value))
        else:
            yield (key,)


def _in_lower_case(given: Any) -> Any:
    if isinstance(given, list):
        return [_in_lower_case(item) for item in given]
    return given.lower() if isinstance(given, str) else given
