"""What a state names that has gone. The rest resumes, and the state goes on naming it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from wormway.features.mappings.file import SECTION
from wormway.features.mappings.mapping import read_name
from wormway.features.presets.file import PART_KEYS, path_in
from wormway.features.presets.preset import Preset
from wormway.files.documents import Document, Toml
from wormway.files.names import absolute
from wormway.modes.registry import MODE
from wormway.namespace.addresses import player_index
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.spec.common import CAPTURE_ADD, OF_A_RECORDING
from wormway.spec.names import Names
from wormway.spec.parameters import Sound
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.file_names import file_names
from wormway_analysis.sources.listing import is_one_snapshot, list_files

# These are true only of all that the player played.
_TIMES = ("at", *(each.name for each in OF_A_RECORDING))
_NUMBERS = ("in_files", "in_units", "in_clusters")


@dataclass(frozen=True)
class Missing:
    notice: str
    player: int | None  # None for a mapping
    entries: Toml  # as they were in the file
    # Until the user puts something else in its place.
    still_stands: Callable[[Preset], bool] = field(default=lambda _: True, compare=False)


def take_out_missing(document: Document, table: Table) -> list[Missing]:
    """Leave in the document only what can be resumed. Mistakes are left for its reader."""
    missing = list[Missing]()
    for number, entries in document.table("player").items():
        if number.isdecimal() and isinstance(entries, dict):
            with document.at("player", number):
                player = player_index(number)
            missing += _files(document, player, entries)
            missing += _parameters(document, player, entries, table)
            missing += _named_files(document, player, entries, table)
    mappings = document.items(SECTION)
    for entry in [each for each in mappings if _leads_nowhere(each, table)]:
        mappings.remove(entry)
        notice = f"There is no {entry['to']} for its mapping; is a --mode-file missing?"
        missing.append(Missing(notice, None, entry))
    return missing


def _files(document: Document, player: int, entries: Toml) -> Iterator[Missing]:
    names = entries.get("source", [])
    names = names if isinstance(names, list) else [names]
    gone = [path for name in names if (path := _gone(document, name))]
    left = [name for name in names if not _gone(document, name)]

    def has_that_source(preset: Preset) -> bool:
        now = map(absolute, preset.part(player).source or ())
        return list(now) == [absolute(path_in(document, name)) for name in left]

    def taken(*keys: str) -> Toml:
        return {key: entries.pop(key) for key in keys if key in entries}

    capture, is_added = _gone(document, entries.get("captured")), entries.get(CAPTURE_ADD.name)
    if gone:
        plays_on = "captured" in entries and not (capture or is_added)
        held = taken("source", "analysis", *(() if plays_on else (*_TIMES, *_NUMBERS)))
        entries["source"] = left
        if left and isinstance(analysis := held.get("analysis"), dict):
            entries["analysis"] = {k: v for k, v in analysis.items() if k != "markers"}
            if isinstance(lists := analysis.get("beats"), list):  # a file's own still hold
                entries["analysis"]["beats"] = [
                    each for each in lists if not isinstance(each, dict) or each.get("file")
                ]
        outcome = "plays the rest of its files" if left else "starts without its source"
        others = f" (and {len(gone) - 1} more)" if gone[1:] else ""
        notice = f"{gone[0]}{others} is missing, so player {player + 1} {outcome}."
        yield Missing(notice, player, held, has_that_source)
    if capture:
        yield Missing(
            f"{capture} is missing, so player {player + 1} starts without its capture.",
            player,
            taken("captured", *_NUMBERS, *(() if is_added else _TIMES)),
            lambda preset: has_that_source(preset) and not preset.part(player).capture,
        )


def _parameters(document: Document, player: int, entries: Toml, table: Table) -> Iterator[Missing]:
    known, who = table.player_parameters, f"player {player + 1}"
    unknown = [
        name
        for name, value in entries.items()
        if name not in known and name not in PART_KEYS and not isinstance(value, dict)
    ]
    if unknown:
        notice = f"There is no parameter {', '.join(unknown)} for {who}; is a --mode-file missing?"
        yield Missing(notice, player, {name: entries.pop(name) for name in unknown})
    for name, value in list(entries.items()):
        if name == MODE.name and isinstance(value, str) and value.lower() not in table.modes:
            notice = (
                f"There is no mode {value}, so {who} plays {MODE.default}; give its --mode-file."
            )
        elif isinstance(known.get(name), Sound) and (path := _gone_sound(document, value)):
            notice = f"{path} is missing, so {who} starts without its {name}."
        else:
            continue
        yield Missing(notice, player, {name: entries.pop(name)}, _is_at_default(player, name))


def _named_files(document: Document, player: int, entries: Toml, table: Table) -> Iterator[Missing]:
    """A list in which no name fits any longer would leave the player nothing."""
    lists = [name for name in entries if isinstance(table.player_parameters.get(name), Names)]
    for name in lists:
        items, source = (
            [x] if isinstance(x, str) else x for x in (entries[name], entries.get("source", []))
        )
        try:
            value = table.player_parameters[name].parse(items)
            if (
                not (isinstance(value, tuple) and isinstance(value[0], str))
                or "captured" in entries
            ):
                continue
            files = list_files([path_in(document, each) for each in source])
        except (WormwayError, TypeError):
            continue
        if is_one_snapshot(files):
            continue
        words = [re.sub(r"#\d+$", "", str(item)) for item in value]
        if not file_names(tuple(file.name for file in files)).resolve(words)[0]:
            notice = f"{value[0]} is missing, so player {player + 1} starts without its {name}."
            yield Missing(notice, player, {name: entries.pop(name)}, _is_at_default(player, name))


def _is_at_default(player: int, name: str) -> Callable[[Preset], bool]:
    return lambda preset: preset.value((player, name)) == preset.parameter((player, name)).default


def _gone_sound(document: Document, value: object) -> str | None:
    return _gone(document, value) if Sound.is_file(str(value).lower()) else None


def _gone(document: Document, name: object) -> str | None:
    """Its path, if it has. Of a disk that is not mounted, an empty folder may be left."""
    if not (isinstance(name, str) and name.strip()):
        return None
    try:
        list_files([path := path_in(document, name)])
    except WormwayError:
        return os.path.normpath(path)
    return None


def _leads_nowhere(entry: object, table: Table) -> bool:
    try:
        if isinstance(entry, dict) and "to" in entry:
            route_of(read_name(entry["to"]), table)
    except WormwayError:
        return True
    return False


def put_back(missing: Sequence[Missing], tables: Toml) -> list[Toml]:
    """Into the tables of a state that is being written. Returns the mappings among them."""
    for each in missing:
        if each.player is not None:
            tables["player"].setdefault(str(each.player + 1), {"source": []}).update(each.entries)
    return [each.entries for each in missing if each.player is None]
