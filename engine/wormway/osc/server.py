"""The OSC server: passes each message on, or says why not. Nothing that arrives stops the sound."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

from wormway.control.callers import PREFIX, Caller, Destination, Request
from wormway.control.host import Host
from wormway.files.paths import Paths
from wormway.namespace.routes import is_pattern, matches
from wormway.osc import packets
from wormway.osc.port import Listener, Peer, Port
from wormway.rt.commands import NOW
from wormway_analysis.base.errors import WormwayError, reason_of

_POLL_SECONDS = 0.1
_TOUCH = "/z"  # TouchOSC adds it to an address, to say that a finger is down
# Answering an answer could set two engines talking for ever.
_ANSWERS = {PREFIX + name for name in ("error", "done", "pong")}


@dataclass(frozen=True)
class Client(Caller):
    port: Port
    peer: Peer
    paths: Paths = field(compare=False)

    def destinations(self, port: object = None) -> frozenset[Destination]:
        peers = self.port.answering(self.peer)
        if port is not None:
            peers = frozenset({(self.peer[0], self.port.other(port))})
        return frozenset(Listener(self.port, peer) for peer in peers)

    def listen_on(self, port: object) -> None:
        self.port.answer_on(self.peer, port)

    def refuse(self, address: str, error: BaseException) -> None:
        self.reply("error", address, reason_of(error))


class OscServer:
    def __init__(self, port: Port, host: Host, paths: Paths) -> None:
        self._port, self._host = port, host
        self._client_at = functools.lru_cache(maxsize=64)(lambda peer: Client(port, peer, paths))
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="OSC", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._closing.is_set():
            if received := self._port.receive(_POLL_SECONDS):
                packet, client = received[0], self._client_at(received[1])
                try:
                    messages = list(packets.split(packet))
                except WormwayError as error:
                    client.refuse("#bundle", error)
                    continue
                for message, time in messages:
                    self._handle(message, time, client)

    def _handle(self, message: bytes, time: float | None, client: Client) -> None:
        written = packets.address_in(message)
        address = written if written.startswith("/") else f"/{written}"
        is_touch = address.endswith(_TOUCH) and not self._host.mappings.has_address(address)
        if address in _ANSWERS or is_touch:
            return
        try:
            arguments = packets.arguments_in(message)
            if (name := _name_in(address)) is None:
                self._pass_to_mappings(address, arguments, time, client)
            elif time is None:
                self._host.dispatcher.post(Request(name, arguments, client, NOW, written))
            else:
                self._host.dispatcher.post_at(time, Request(name, arguments, client, NOW, written))
        except Exception as error:  # even a fault of ours must not end the show
            client.refuse(written, error)

    def _pass_to_mappings(
        self, address: str, arguments: Sequence[object], time: float | None, client: Client
    ) -> None:
        def move(at: int) -> None:
            try:
                if not self._host.mappings.move(address, arguments, client, at):
                    raise WormwayError(f"addresses begin with {PREFIX}, unless they are mapped")
            except WormwayError as error:
                client.refuse(address, error)

        if time is None:
            move(NOW)
        else:
            self._host.scheduler.at_time(time, move)


def _name_in(address: str) -> str | None:
    """What follows /wormway/, which may itself be written as a pattern."""
    head, _, name = address[1:].lower().partition("/")
    is_ours = head == "wormway" or (
        len(head) < 64 and is_pattern(head) and matches(head, "wormway")
    )
    return name if is_ours and name else None
