"""Who a message is from, and so where its answers go."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from wormway.control.changes import PendingChange
from wormway.files.paths import Paths
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError, reason_of, warn

PREFIX = "/wormway/"

Argument = int | float | str


class Destination(Protocol):
    """Equal ones are the same place."""

    def send(self, address: str, arguments: Sequence[Argument], time: float | None = None) -> None:
        """From any thread. It never blocks or raises. `time` is on the wall clock."""


class Caller:
    """This one is the program itself, or its command line. Clients override it."""

    paths = Paths(Path(), (), is_confined=False)
    is_a_log = False  # in which the parameters that a command set have lines of their own

    def destinations(self, port: object = None) -> frozenset[Destination]:
        """Where its replies go; or would, if it listened on that port."""
        return frozenset()

    def listen_on(self, port: object) -> None:
        raise WormwayError("reply is for an OSC client")

    def reply(self, name: str, *arguments: Argument) -> None:
        for destination in self.destinations():
            destination.send(PREFIX + name, arguments)

    def refuse(self, address: str, error: BaseException) -> None:
        """Tell it of a failure that comes after the call has returned."""
        warn(f"{address} failed: {reason_of(error)}")


class StrictCaller(Caller):
    """The caller of a render, where any failure is the end."""

    def refuse(self, address: str, error: BaseException) -> None:
        raise error


class ConfinedCaller(Caller):
    """It acts on a file that a client may have written, so it may do no more than a client."""

    def __init__(self, paths: Paths) -> None:
        self.paths = paths


@dataclass(slots=True)
class Request:
    name: str  # an OSC address less /wormway/
    arguments: Sequence[object]
    caller: Caller
    at: int = NOW  # the sample at which it should be heard
    written: str = ""  # the address as the caller wrote it, if that differs
    player: int = 0  # for a command of a player: which, from 0
    command: str = ""  # its plain name, once that is known

    @property
    def address(self) -> str:
        return self.written or PREFIX + self.name

    @property
    def text(self) -> str:
        """Its arguments as one, since some clients split a path at its spaces."""
        return values.text(self.arguments)

    def reply_done(self, *arguments: Argument) -> None:
        self.caller.reply("done", self.command, *arguments)

    def reply_done_for_player(self) -> None:
        self.reply_done(self.player + 1, *([self.text] if self.arguments else []))


def requests_in(changes: Iterable[PendingChange]) -> list[Request]:
    """The latest of each caller."""
    requests = (each.stamp.origin for each in changes if isinstance(each.stamp.origin, Request))
    return list({request.caller: request for request in requests}.values())
