"""The base of every feature, and the decorator that makes a method a command."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.namespace.commands import Command
from wormway.native.fingerprints import Kernel

Method = TypeVar("Method", bound=Callable[..., Any])


def command(
    usage: str, *, is_of_players: bool = False, is_exact: bool = False, is_for_clients: bool = False
) -> Callable[[Method], Method]:
    """Let `/wormway/NAME` call this method with a `Request`. `usage` is `NAME ARGUMENT…`.

    The method's docstring is the command's help. It may be `async`, or return a `Task`. A
    `WormwayError` goes back to the sender. `Command` explains the flags.
    """

    def mark(method: Method) -> Method:
        (name, _, arguments), sentence = usage.partition(" "), method.__doc__ or ""
        help = sentence[:1].lower() + sentence[1:].removesuffix(".")
        flags = is_of_players, is_exact, is_for_clients
        vars(method)["command"] = Command(name, arguments, help, *flags)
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
