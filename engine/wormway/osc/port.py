"""The UDP port that OSC comes in and goes out by."""

import contextlib
import errno
import ipaddress
import selectors
import socket
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from wormway.control.callers import Argument
from wormway.osc import packets
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError

_LARGEST_DATAGRAM = 65_535
_RECEIVE_BUFFER = 1 << 22
_TAKEN_BYTES, _OVERHEAD = 1 << 25, 256  # in all, and what each packet costs beyond its own
_BATCH = 16  # packets
_MOST_REPLY_PORTS = 1024

Peer = tuple[str, int]


class Port:
    """Bound when made, so that a busy port is known before any slow work."""

    def __init__(self, host: str, number: int, reply_number: int | None = None) -> None:
        number = values.whole("the OSC port", number, 0, 65_535)
        self._socket = _bound(host, number)
        self.address, self.number = self._socket.getsockname()[:2]
        self.is_loopback = ipaddress.ip_address(self.address).is_loopback
        self.reply_numbers: dict[Peer, int] = {}  # of the senders that have named their own
        self._taken: deque[tuple[bytes, Peer]] = deque()
        self._room = _TAKEN_BYTES
        self._sending = threading.Lock()  # Wine drops a packet while another thread is sending
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)
        try:
            self.reply_number = None if reply_number is None else self.other(reply_number)
        except WormwayError:
            self.close()
            raise

    def other(self, given: object) -> int:
        """A port to reply to."""
        number = values.whole("the reply port", given, 1, 65_535)
        if number == self.number:
            raise WormwayError(f"the reply port can't be the engine's own, {number}; use another")
        return number

    def answering(self, sender: Peer) -> frozenset[Peer]:
        """Where replies to a sender go. Some clients can't hear on the port that they send from."""
        number = self.reply_numbers.get(sender) or self.reply_number or sender[1]
        return frozenset({sender, (sender[0], number)})

    def answer_on(self, sender: Peer, given: object) -> None:
        latest = [*self.reply_numbers.items(), (sender, self.other(given))]
        self.reply_numbers = dict(latest[-_MOST_REPLY_PORTS:])

    def receive(self, timeout: float) -> list[tuple[bytes, Peer]]:
        """The next few packets. Obeying them is slow, so all of a burst is taken in ahead.

        The system's own buffer may hold only a few hundred.
        """
        if self._taken or self._selector.select(timeout):
            self._take()
        batch = [self._taken.popleft() for _ in range(min(len(self._taken), _BATCH))]
        self._room += sum(len(packet) + _OVERHEAD for packet, _ in batch)
        return [(packet, sender[:2]) for packet, sender in batch]

    def _take(self) -> None:
        while self._room > 0:
            try:
                self._taken.append(self._socket.recvfrom(_LARGEST_DATAGRAM))
            except ConnectionResetError:  # Windows' news that a reply found no listener
                continue
            except OSError:  # it is empty
                return
            self._room -= len(self._taken[-1][0]) + _OVERHEAD

    def send(self, peer: Peer, datagram: bytes) -> None:
        with self._sending, contextlib.suppress(OSError):  # a client that has gone stops no other
            self._socket.sendto(datagram, peer)

    def close(self) -> None:
        self._selector.close()
        self._socket.close()


@dataclass(frozen=True)
class Listener:
    """A peer, as a destination."""

    port: Port
    peer: Peer

    def send(self, address: str, arguments: Sequence[Argument], time: float | None = None) -> None:
        self.port.send(self.peer, packets.build(address, arguments, time))


def _bound(host: str, number: int) -> socket.socket:
    udp = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((host, number))
    except (OSError, TypeError, UnicodeError) as error:
        udp.close()
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise WormwayError(
                f"the OSC port {number} is in use; close what holds it, or give another --osc-port"
            ) from error
        cause = getattr(error, "strerror", error)
        raise WormwayError(f"can't listen on {host} port {number}: {cause}") from error
    udp.setblocking(False)
    with contextlib.suppress(OSError):
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    return udp
