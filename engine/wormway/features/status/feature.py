"""The commands by which a client learns how things stand."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence

from wormway.control.callers import PREFIX, Argument, Caller, Request
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.namespace.addresses import name_of, resolve_parameter
from wormway.namespace.table import ENGINE_PARAMETERS
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import as_arguments
from wormway_analysis.base.errors import WormwayError

Message = tuple[str, Sequence[Argument]]

_BURST = 48  # messages of a dump in one tick; a client's buffer holds few
_MOST_DUMPS = 32


class StatusFeature(Feature):
    is_live_only = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        assert host.stream
        self._stream = host.stream
        self._dumps: deque[tuple[Caller, Iterator[Message]]] = deque()

    @command("get NAME", is_of_players=True, is_for_clients=True)
    def get(self, request: Request) -> None:
        """Replies with the value last set."""
        name = str(request.arguments[0]).removeprefix(PREFIX)
        name = name_of(request.player, name).strip().lower()
        player, parameter = resolve_parameter(name, self.state.table)
        # The reply comes back at the address that was asked for, with or without a number.
        if request.name.lower() == "1/get" and player == 0:
            name = f"1/{parameter.name}"
        request.caller.reply(name, *as_arguments(self.state.get(player, parameter.name)))

    @command("ping", is_for_clients=True)
    def ping(self, request: Request) -> None:
        """Replies pong."""
        if self._stream.watchdog.is_stalled:
            raise WormwayError(f"{self._stream.device.name} has stopped playing")
        request.caller.reply("pong")

    @command("status", is_for_clients=True)
    def status(self, request: Request) -> None:
        """Replies with the engine's status."""
        request.caller.reply("status", *itertools.chain(*self._stream.status().items()))

    @command("reply PORT", is_for_clients=True)
    def reply(self, request: Request) -> None:
        """Sends the sender's replies to that port too."""
        request.caller.listen_on(request.arguments[0])

    @command("dump", is_for_clients=True)
    def dump(self, request: Request) -> None:
        """Replies with every source and value, then done."""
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
        state = self.state
        for name in ENGINE_PARAMETERS:
            yield name, as_arguments(state.get(None, name))
        for player in range(MAX_PLAYERS):
            if recording := state.recording(player):
                yield name_of(player, "load"), recording.names
            for name, parameter in state.table.player_parameters.items():
                if (value := state.get(player, name)) != parameter.default or recording:
                    yield name_of(player, name), as_arguments(value)
        yield "done", ["dump"]
