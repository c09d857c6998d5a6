"""The base of every feature, and the decorator that makes a method a command."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.namespace.commands import Command
from wormway.native.fingerprints import Kernel

Method = TypeVar("Method", bound=Callable[..., Any])


def command(
    name: str,
    usage: str,
    help: str,
    *,
    is_of_players: bool = False,
    is_exact: bool = False,
    is_for_clients: bool = False,
) -> Callable[[Method], Method]:
    """Let `/wormway/NAME` call this method with a `Request`. `Command` explains the arguments.

    The method may be `async`, or return a `Task`. A `WormwayError` goes back to the sender.
    """

    def mark(method: Method) -> Method:
        vars(method)["command"] = Command(
            name, usage, help, is_of_players, is_exact, is_for_clients
        )
        return method

    return mark


class Feature(Observer):
    """Each engine makes one of every subclass in `features/*/feature.py`."""

    is_live_only: ClassVar[bool] = False
    kernels: ClassVar[tuple[Kernel, ...]] = ()  # its own, to be compiled ahead

    def __init__(self, host: Host) -> None:
        self.host, self.state, self.loop = host, host.state, host.loop
        host.observers.append(self)
        host.compiler.all_kernels += self.kernels
        for name, each in self.commands().items():
            host.dispatcher.handlers[each.name] = getattr(self, name)

    @classmethod
    def commands(cls) -> dict[str, Command]:
        """By the name of each one's method."""
        return {name: each.command for name, each in vars(cls).items() if hasattr(each, "command")}
