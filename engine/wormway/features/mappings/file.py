"""Mappings as TOML. A file is changed by adding to it, so that what the user wrote stays."""

import codecs
import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import tomli_w

from wormway.features.mappings.mapping import (
    FEATURES,
    MOST_MAPPINGS,
    Mapping,
    read_mapping,
    read_name,
    read_source,
    read_source_range,
)
from wormway.files.documents import Document, Kind, Toml, existing, write_text
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError, warn_each_time

SECTION = "mapping"
MAPPING_FILE = Kind("mapping", (SECTION,))

_HEADER = re.compile(rf"^(?=[ \t]*\[\[[ \t]*{SECTION}[ \t]*\]\])", re.IGNORECASE | re.MULTILINE)
_NO_COMMENT = re.compile(r"^(?=[ \t]*[^#\s])", re.MULTILINE)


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
    texts = ("".join(_line(name, value) for name, value in entry.items()) for entry in entries)
    return "".join(f"\n[[{SECTION}]]\n{text}" for text in texts)


def add_to_file(path: Path, mapping: Mapping) -> list[Mapping]:
    """Returns all that the file now holds."""
    old = existing(path, MAPPING_FILE)
    kept = [
        each
        for each in (read_mappings(old, mapping.table) if old else ())
        if each.key != mapping.key
    ]
    write_mappings(path, [*kept, mapping], mapping.table)
    return [*kept, mapping]


def write_mappings(path: Path, mappings: Sequence[Mapping], table: Table) -> None:
    """What is in the file and no longer wanted becomes a comment."""
    fresh = tomli_w.dumps(MAPPING_FILE.heading) + as_text(mappings)
    if (old := existing(path, MAPPING_FILE)) is None:
        write_text(path, fresh)
        return
    text = _amended(old, mappings, table) or _NO_COMMENT.sub("# ", old.text) + "\n" + fresh
    saved = path.read_bytes()
    mark = "\ufeff" * saved.startswith(codecs.BOM_UTF8)
    write_text(path, mark + text.replace("\n", "\r\n" if b"\r\n" in saved else "\n"))


def _amended(old: Document, mappings: Sequence[Mapping], table: Table) -> str | None:
    """None if the file is laid out in a way that can't be added to."""
    held = read_mappings(old, table)
    head, *blocks = _HEADER.split(old.text.removesuffix("\n") + "\n")
    kept = (
        block if mapping in mappings else _NO_COMMENT.sub("# ", block)
        for mapping, block in zip(held, blocks, strict=False)
    )
    text = head + "".join(kept) + as_text(each for each in mappings if each not in held)
    with contextlib.suppress(WormwayError):
        if set(read_mappings(Document(old.path, MAPPING_FILE, text), table)) == set(mappings):
            return text
    return None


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
    if mapping.source_range != FEATURES.get(mapping.source, (0, 1)):
        entry["from_range"] = mapping.source_range
    return entry


def _line(name: str, value: object) -> str:
    """tomli-w gives each item of a list its own line."""
    if not isinstance(value, list | tuple):
        return tomli_w.dumps({name: value})
    items = (tomli_w.dumps({"x": item}).removeprefix("x = ").strip() for item in value)
    return f"{name} = [{', '.join(items)}]\n"
