"""The commands by which a client learns how things stand."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence

from wormway.control.callers import PREFIX, Argument, Caller, Request
from wormway.host.live import Live
from wormway.host.names.addresses import name_of, resolve_parameter
from wormway.host.names.table import ENGINE_PARAMETERS
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import as_arguments
from wormway_analysis.errors import WormwayError

Message = tuple[str, Sequence[Argument]]

_BURST = 48  # messages of a dump in one tick; a client's buffer holds few
_MOST_DUMPS = 32


class Queries:
    def __init__(self, live: Live) -> None:
        self._live, self._session = live, live.session
        self._dumps: deque[tuple[Caller, Iterator[Message]]] = deque()

    def on_get(self, request: Request) -> None:
        name = str(request.arguments[0]).removeprefix(PREFIX)
        name = name_of(request.player, name).strip().lower()
        player, parameter = resolve_parameter(name, self._session.table)
        # The reply comes back at the address that was asked for, with or without a number.
        if request.name.lower() == "1/get" and player == 0:
            name = f"1/{parameter.name}"
        request.caller.reply(name, *as_arguments(self._session.get(player, parameter.name)))

    def on_ping(self, request: Request) -> None:
        if self._live.watchdog.is_stalled:
            raise WormwayError(f"{self._live.device.name} has stopped playing")
        request.caller.reply("pong")

    def on_status(self, request: Request) -> None:
        request.caller.reply("status", *itertools.chain(*self._live.status().items()))

    def on_reply(self, request: Request) -> None:
        request.caller.listen_on(request.arguments[0])

    def on_dump(self, request: Request) -> None:
        if len(self._dumps) >= _MOST_DUMPS:
            raise WormwayError("too many dumps are on their way; ask again in a moment")
        self._dumps.append((request.caller, self._everything()))

    def tick(self) -> None:
        for _ in range(len(self._dumps)):
            caller, messages = self._dumps.popleft()
            if burst := list(itertools.islice(messages, _BURST)):
                for name, arguments in burst:
                    caller.reply(name, *arguments)
                self._dumps.append((caller, messages))

    def _everything(self) -> Iterator[Message]:
        """Each value is read as it is sent, so a dump never undoes a later change."""
        session = self._session
        for name in ENGINE_PARAMETERS:
            yield name, as_arguments(session.get(None, name))
        for player in range(MAX_PLAYERS):
            if recording := session.recording(player):
                yield name_of(player, "load"), recording.names
            for name, parameter in session.table.player_parameters.items():
                if (value := session.get(player, name)) != parameter.default or recording:
                    yield name_of(player, name), as_arguments(value)
        yield "done", ["dump"]
