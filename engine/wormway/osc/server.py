"""The OSC server: a thread that reads packets from the port, and hands them to the host."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from wormway.control.callers import Caller, Destination
from wormway.control.host import Host
from wormway.files.paths import Paths
from wormway.osc.dispatch import deliver, read_packet
from wormway.osc.port import Listener, Peer, Port
from wormway_analysis.base.errors import reason_of

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class OscClient(Caller):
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


@contextlib.contextmanager
def serving_osc(port: Port, host: Host, paths: Paths) -> Iterator[None]:
    client_at = functools.lru_cache(maxsize=64)(lambda peer: OscClient(port, peer, paths))
    closing = threading.Event()

    def serve() -> None:
        while not closing.is_set():
            received = port.receive(_POLL_SECONDS)
            read = (read_packet(packet, client_at(peer), host) for packet, peer in received)
            if deliveries := [each for of_a_packet in read for each in of_a_packet]:
                host.loop.call(deliver, deliveries)

    (thread := threading.Thread(target=serve, name="OSC", daemon=True)).start()
    try:
        yield
    finally:
        closing.set()
        thread.join()
