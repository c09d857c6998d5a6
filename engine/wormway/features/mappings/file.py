"""Mappings as TOML. A file is changed by adding to it, so that what the user wrote stays."""

import codecs
import itertools
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import tomlkit
from tomlkit.items import AoT

from wormway.features.mappings.mapping import (
    MOST_MAPPINGS,
    Mapping,
    read_mapping,
    read_name,
    read_source,
    read_source_range,
    usual_range,
)
from wormway.files.documents import Document, Kind, Toml, existing, write_text
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError, warn_each_time

SECTION = "mapping"
MAPPING_FILE = Kind("mapping", (SECTION,))


def read_mapping_file(path: Path, table: Table) -> list[Mapping]:
    if not (mappings := read_mappings(Document(path, MAPPING_FILE), table)):
        warn_of_no_mappings(path)
    return mappings


def warn_of_no_mappings(path: Path) -> None:
    warn_each_time(f"{path} holds no mappings; /wormway/learn adds to it.")


def read_mappings(document: Document, table: Table) -> list[Mapping]:
    if (count := len(document.items(SECTION))) > MOST_MAPPINGS:
        raise WormwayError(
            f"{document.path} holds {count} mappings; there may be {MOST_MAPPINGS} mappings at most"
        )
    return [_read_entry(document, (SECTION, index), table) for index in range(count)]


def as_text(mappings: Iterable[Mapping]) -> str:
    """To follow any other TOML."""
    return entries_as_text(map(_entry_for, mappings))


def entries_as_text(entries: Iterable[Toml]) -> str:
    return "".join(f"\n[[{SECTION}]]\n{tomlkit.dumps(entry)}" for entry in entries)


def add_to_file(path: Path, mapping: Mapping) -> list[Mapping]:
    """Returns all that the file now holds."""
    kept = [each for each in held_in(path, mapping.table) if each.key != mapping.key]
    write_mappings(path, [*kept, mapping], mapping.table)
    return [*kept, mapping]


def held_in(path: Path, table: Table) -> list[Mapping]:
    return read_mappings(old, table) if (old := existing(path, MAPPING_FILE)) else []


def write_mappings(path: Path, mappings: Sequence[Mapping], table: Table) -> None:
    """What is in the file and no longer wanted becomes a comment."""
    if (old := existing(path, MAPPING_FILE)) is None:
        write_text(path, tomlkit.dumps(MAPPING_FILE.heading) + as_text(mappings))
        return
    text, saved = _amended(old, mappings, table), path.read_bytes()
    mark = "\ufeff" * saved.startswith(codecs.BOM_UTF8)
    write_text(path, mark + text.replace("\n", "\r\n" if b"\r\n" in saved else "\n"))


def _amended(old: Document, mappings: Sequence[Mapping], table: Table) -> str:
    document, held = old.editable(), read_mappings(old, table)
    sections = [item for name, item in document.items() if name.strip().lower() == SECTION]
    if not all(isinstance(each, AoT) for each in sections):  # then no [[mapping]] may follow
        heading = tomlkit.dumps(MAPPING_FILE.heading)
        return f"{textwrap.indent(old.text, '# ')}\n{heading}{as_text(mappings)}"
    for mapping, entry in zip(held, itertools.chain(*sections), strict=True):
        if mapping not in mappings:
            entry.trivia.indent += "# "
            for name, item in list(entry.items()):
                if "\n" in item.as_string():
                    entry[name] = item.unwrap()
                entry[name].trivia.indent += "# "
    return document.as_string() + as_text(each for each in mappings if each not in held)


def _read_entry(document: Document, place: tuple[str, int], table: Table) -> Mapping:
    entry = document.table(*place, known=("from", "to", "range", "curve", "from_range", "with"))
    with document.at(*place):
        if not {"from", "to"} <= entry.keys():
            raise WormwayError('a mapping needs from and to, such as from = "/fader1", to = "gain"')
    with document.at(*place, "from") as given:
        source = read_source(given)
    with document.at(*place, "to") as given:
        name = read_name(given)
        is_command = isinstance(route_of(name, table).addresses[0].target, Command)
    for key in entry.keys() & ({"range", "curve"} if is_command else {"with"}):
        with document.at(*place, key):
            raise WormwayError(f"{name} is a {'command' if is_command else 'parameter'}: no {key}")
    with document.at(*place, "with" if "with" in entry else "to"):
        arguments = document.items(*place, "with")
        if not all(isinstance(each, str | int | float) for each in arguments):
            raise WormwayError("with takes numbers and text")
        mapping = read_mapping(source, name, arguments, table)
    if "range" in entry:
        with document.at(*place, "range") as given:
            mapping = read_mapping(source, name, _pair(given), table)
    if "curve" in entry:
        with document.at(*place, "curve") as given:
            mapping = read_mapping(source, name, [*mapping.range, given], table)
    if "from_range" in entry:
        with document.at(*place, "from_range") as given:
            mapping = replace(mapping, source_range=read_source_range(_pair(given)))
    return mapping


def _pair(given: object) -> list[object]:
    if not (isinstance(given, list) and len(given) == 2):
        raise WormwayError(
            f"a range is two numbers, such as [0.2, 0.8], with decimal points and not commas; "
            f"not {values.shown(given)}"
        )
    return given


def _entry_for(mapping: Mapping) -> Toml:
    entry: Toml = {"from": mapping.source, "to": mapping.name}
    if not isinstance(mapping.target, Command):
        entry |= {"range": mapping.range} | ({"curve": mapping.curve} if mapping.curve != 1 else {})
    if mapping.arguments:
        entry["with"] = [x if isinstance(x, int | float) else str(x) for x in mapping.arguments]
    if mapping.source_range != usual_range(mapping.source):
        entry["from_range"] = mapping.source_range
    return entry
