"""A state file: a preset, with the clients and what the performance was started from."""

import hashlib
import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import tomlkit

from wormway.control.callers import Caller
from wormway.features.mappings.file import as_text, entries_as_text
from wormway.features.mappings.mapping import Mapping
from wormway.features.presets.file import PRESET_FILE, preset_tables, read_preset
from wormway.features.presets.missing import Missing, put_back, take_out_missing
from wormway.features.presets.preset import Preset
from wormway.features.presets.saving import CAPTURED
from wormway.files.documents import Document, Kind, existing, write_text
from wormway.files.versions import copy_whole, next_version
from wormway.namespace.table import Table
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.store.files import SUFFIX

STATE_FILE = Kind("state", (*PRESET_FILE.sections, "started", "clients"))

Link = tuple[str, int, int]  # a client's host, the port that it sends from, and one it hears on


@dataclass(frozen=True)
class Started:
    """What the command said. Whatever a later one says otherwise wins over the state."""

    sources: Sequence[str] = ()
    settings: Sequence[str] = ()
    preset: Sequence[str] = ()
    mappings: Sequence[str] = ()  # a digest of those in the mapping file


@dataclass(frozen=True)
class Clients:
    reply: Sequence[Link] = ()
    notify: Sequence[Link] = ()
    clock: Sequence[Link] = ()
    controllers: Sequence[Link] = ()


@dataclass(frozen=True)
class State:
    preset: Preset
    started: Started = field(default_factory=Started)
    clients: Clients = field(default_factory=Clients)
    missing: Sequence[Missing] = ()  # what the file names beyond `preset`

    def text(self, folder: Path) -> str:
        more = {"started": vars(self.started), "clients": vars(self.clients)}
        tables = STATE_FILE.heading | preset_tables(self.preset, folder) | more
        idle = put_back(self.missing, tables)
        return tomlkit.dumps(tables) + as_text(self.preset.mappings) + entries_as_text(idle)


@dataclass(frozen=True)
class Inherited:
    """What a run takes on from its start, for keeping the state."""

    started: Started
    missing: Sequence[Missing] = ()
    is_overruled: bool = False  # the command has taken the place of sources that the file holds
    lacks_mapping_file: bool = False


def read_state(path: Path, table: Table) -> State | None:
    """None if there is none yet. One that is damaged is refused, to lose nothing."""
    if (document := existing(path, STATE_FILE)) is None:
        return None
    started = document.table("started", known=[each.name for each in fields(Started)])
    clients = document.table("clients", known=[each.name for each in fields(Clients)])
    missing = take_out_missing(document, table)
    return State(
        read_preset(document, Caller.paths, table),
        Started(**{name: list(map(str, document.items("started", name))) for name in started}),
        Clients(**{name: _links(document, name) for name in clients}),
        missing,
    )


def keep_version(path: Path) -> Path | None:
    """A copy of the state as it is in the file, with copies of the captures that it writes over."""
    if (document := existing(path, STATE_FILE)) is None:
        return None
    version, text = next_version(path), document.text
    old, new = (each.name.removesuffix(".toml") for each in (path, version))
    for ending in set(re.findall(rf"{re.escape(old)}(\.{CAPTURED}\d+{re.escape(SUFFIX)})", text)):
        if (capture := path.with_name(old + ending)).is_file():
            text = text.replace(
                capture.name, copy_whole(capture, path.with_name(new + ending)).name
            )
    write_text(version, text)
    return version


def digest_of(mappings: Sequence[Mapping]) -> list[str]:
    entries = sorted(as_text([mapping]) for mapping in mappings)
    return [hashlib.sha256(ascii(entries).encode()).hexdigest()[:16]] if entries else []


def _links(document: Document, name: str) -> list[Link]:
    with document.at("clients", name):
        try:
            return [
                (str(ipaddress.ip_address(str(host))), _port(sends), _port(hears))
                for host, sends, hears in document.items("clients", name)
            ]
        except (TypeError, ValueError):
            raise WormwayError("a client is an IP address and two ports") from None


def _port(given: object) -> int:
    return values.whole("a port", given, 1, 65_535)
