"""A state file: a preset, with the clients and what the performance was started from."""

import hashlib
import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

from wormway.control.callers import Caller
from wormway.control.documents import Document, Kind, existing
from wormway.control.mappings.file import as_text
from wormway.control.mappings.mapping import Mapping
from wormway.control.presets.file import PRESET_FILE, preset_text, read_preset
from wormway.control.presets.preset import Preset
from wormway.host.names.table import Table
from wormway.spec import values
from wormway_analysis.errors import WormwayError

STATE_FILE = Kind("state", 1, (*PRESET_FILE.sections, "started", "clients"))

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

    def text(self, folder: Path) -> str:
        more = {"started": vars(self.started), "clients": vars(self.clients)}
        return preset_text(self.preset, STATE_FILE.heading, folder, more)


def read_state(path: Path, table: Table) -> State | None:
    """None if there is none yet. One that can't be resumed in full is refused, to lose nothing."""
    if (document := existing(path, STATE_FILE)) is None:
        return None
    started = document.table("started", known=[each.name for each in fields(Started)])
    clients = document.table("clients", known=[each.name for each in fields(Clients)])
    return State(
        read_preset(document, Caller.paths, table),
        Started(**{name: list(map(str, document.items("started", name))) for name in started}),
        Clients(**{name: _links(document, name) for name in clients}),
    )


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
