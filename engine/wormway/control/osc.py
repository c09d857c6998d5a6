"""The OSC server: obeys each message, or says why not. Nothing that arrives stops the sound."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from wormway.control import packets
from wormway.control.paths import Paths
from wormway.control.port import PREFIX, Peer, Port
from wormway.control.subscribers import Subscribers
from wormway.host.addresses import name_of, resolve, resolve_parameter
from wormway.host.live import Live
from wormway.spec.commands import Command
from wormway.spec.common import PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Switch, Value
from wormway_analysis.errors import WormwayError

_POLL_SECONDS = 0.1
_SUBSCRIBE = Switch(name="notify", default=0, help="")


@dataclass(frozen=True)
class _Message:
    address: str
    player: int  # from 0
    arguments: Sequence[object]
    sender: Peer


class OscServer:
    def __init__(self, port: Port, live: Live, paths: Paths, on_quit: Callable[[], None]) -> None:
        self._port, self._live, self._session = port, live, live.session
        self._paths, self._quit = paths, on_quit
        self.subscribers = Subscribers(port, live.session)
        self._choosers: dict[int | None, tuple[Peer, str]] = {}  # who last asked for a rebuild
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="OSC", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def announce(
        self, player: int | None, name: str, value: Value, but: Peer | None = None
    ) -> None:
        """Tell subscribers of a change, all `but` the one who made it."""
        self.subscribers.tell(name_of(player, name), _as_arguments(value), but)

    def report_failure(self, player: int, error: WormwayError) -> None:
        """Tell whoever asked that a new mode could not be built."""
        if player in self._choosers:
            self._refuse(*self._choosers[player], error)

    def _serve(self) -> None:
        while not self._closing.is_set():
            if received := self._port.receive(_POLL_SECONDS):
                packet, sender = received
                try:
                    messages = list(packets.split(packet))
                except WormwayError as error:
                    self._refuse(sender, "#bundle", error)
                    continue
                for message in messages:
                    self._handle(message, sender)

    def _handle(self, message: bytes, sender: Peer) -> None:
        address = packets.address_in(message)
        if address == f"{PREFIX}error":  # answering one could set two engines talking for ever
            return
        try:
            arguments = packets.arguments_in(message)
            name = f"/{address.removeprefix('/')}"
            if not name.lower().startswith(PREFIX):
                raise WormwayError(f"addresses begin with {PREFIX}")
            found = resolve(name[len(PREFIX) :])
            if isinstance(found.target, Command):
                self._obey(found.target, _Message(address, found.player or 0, arguments, sender))
            else:
                self._set(found.player, found.target, arguments, sender)
        except Exception as error:  # even a fault of ours must not end the show
            self._refuse(sender, address, error)

    def _set(
        self, player: int | None, parameter: Parameter, arguments: Sequence[object], sender: Peer
    ) -> None:
        if parameter.takes_a_list:
            arguments = [arguments]
        if len(arguments) not in (1, 2):
            raise WormwayError(f"{parameter.name} takes one value: {parameter.range}")
        if parameter.rebuilds:
            self._choosers[player] = sender, PREFIX + name_of(player, parameter.name)
        value = self._session.set(player, parameter, *arguments)
        self.announce(player, parameter.name, value, but=sender)

    def _obey(self, command: Command, message: _Message) -> None:
        if not command.usage and len(message.arguments) == 1 and message.arguments[0] in (0, 1):
            if message.arguments[0] == 0:  # a button sends 1, and 0 when it is let go
                return
        elif not command.accepts(len(message.arguments)):
            raise WormwayError(f"{command.name} takes {command.usage or 'no arguments'}")
        getattr(self, f"_on_{command.name}")(message)

    def _on_get(self, message: _Message) -> None:
        name = str(message.arguments[0]).removeprefix(PREFIX)
        name = name_of(message.player, name).strip().lower()
        player, parameter = resolve_parameter(name)
        # The reply comes back at the address that was asked for, with or without a number.
        if message.address.lower().endswith("/1/get") and player == 0:
            name = f"1/{parameter.name}"
        self._reply(message, name, *_as_arguments(self._session.get(player, parameter.name)))

    def _on_load(self, message: _Message) -> None:
        # Pure Data splits a path at its spaces, and sends the words that are numbers as floats.
        words = (
            f"{word:g}" if isinstance(word, float) else str(word) for word in message.arguments
        )
        path = " ".join(words)

        def loaded() -> None:
            self._reply(message, "done", "load", message.player + 1, path)
            self.announce(message.player, "load", path, but=message.sender)

        self._when_done(
            message, self._live.load(message.player, [self._paths.to_read(path)]), loaded
        )

    def _on_seek(self, message: _Message) -> None:
        self._when_done(message, self._live.seek(message.player, message.arguments[0]))

    def _on_trigger(self, message: _Message) -> None:
        self._session.trigger(message.player, *message.arguments)

    def _on_ping(self, message: _Message) -> None:
        if self._live.is_stalled:
            raise WormwayError(f"{self._live.device.name} has stopped playing")
        self._reply(message, "pong")

    def _on_status(self, message: _Message) -> None:
        self._reply(message, "status", *(x for pair in self._live.status().items() for x in pair))

    def _on_notify(self, message: _Message) -> None:
        wanted, *port = message.arguments
        peers = self._port.answering(message.sender)
        if port:
            peers = frozenset({(message.sender[0], self._port.other(port[0]))})
        change = self.subscribers.add if _SUBSCRIBE.parse(wanted) else self.subscribers.remove
        change(message.sender, peers)

    def _on_panic(self, _message: _Message) -> None:
        for player in range(MAX_PLAYERS):
            self.announce(player, PLAY.name, self._session.set(player, PLAY, 0))
        self._session.hush()

    def _on_quit(self, _message: _Message) -> None:
        self._quit()

    def _when_done(
        self, message: _Message, work: Future[None], then: Callable[[], None] = lambda: None
    ) -> None:
        def answer(_work: object) -> None:
            if work.cancelled():
                return
            if error := work.exception():
                self._refuse(message.sender, message.address, error)
            else:
                then()

        work.add_done_callback(answer)

    def _reply(self, message: _Message, name: str, *arguments: packets.Argument) -> None:
        self._port.send(self._port.answering(message.sender), name, arguments)

    def _refuse(self, sender: Peer, address: str, error: BaseException) -> None:
        reason = str(error) if isinstance(error, WormwayError) else f"internal error: {error!r}"
        self._port.send(self._port.answering(sender), "error", [address, reason])


def _as_arguments(value: Value) -> Sequence[packets.Argument]:
    return value if isinstance(value, tuple) else [value]
