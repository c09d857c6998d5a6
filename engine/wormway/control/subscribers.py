"""The clients that have asked to be told what happens, and notices for the user."""

from collections.abc import Sequence

from wormway.control.callers import PREFIX, Argument, Caller, Destination, Request
from wormway.control.state import EngineState
from wormway.spec.parameters import Switch
from wormway_analysis.base.errors import warn_each_time

NOTICE = "notice"
MOST_SUBSCRIBERS = 32  # past this the oldest goes: clients often leave without saying so

_SUBSCRIBE = Switch(name="the first argument", default=0, help="")


def subscription(request: Request) -> tuple[bool, frozenset[Destination]]:
    """What `0|1 [PORT]` asks for."""
    wanted, *port = request.arguments
    return _SUBSCRIBE.parse(wanted) == 1, request.caller.destinations(*port)


class Subscribers:
    def __init__(self, state: EngineState) -> None:
        self._observers = state.observers
        self.listening: dict[Caller, frozenset[Destination]] = {}

    def tell(self, name: str, arguments: Sequence[Argument], but: Caller | None = None) -> None:
        groups = [known for caller, known in self.listening.items() if caller != but]
        for destination in frozenset().union(*groups):
            destination.send(PREFIX + name, arguments)

    def announce(self, text: str, concerned: Caller | None = None) -> None:
        """To stderr, every page and every subscriber; and to one sender, subscribed or not."""
        self.tell(NOTICE, [text], but=concerned)
        if concerned:
            concerned.reply(NOTICE, text)
        warn_each_time(text)
        for each in self._observers:
            each.announced(text)

    def announce_compiling(self, what: str, waiting: Sequence[Request]) -> None:
        text = f"Compiling {what}, which starts in a few seconds. This is needed only once."
        self.announce(text, waiting[-1].caller if waiting else None)
