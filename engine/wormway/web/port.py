"""The TCP port of the page, and who may come in by it."""

import errno
import hmac
import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from wormway.spec import values
from wormway_analysis.base.errors import WormwayError

DEFAULT_WEB_PORT = 7480

_THIS_MACHINE = frozenset({"localhost", "127.0.0.1", "::1"})


class WebPort:
    """Bound when made, so that a busy port is known before any slow work.

    With no `number` it takes the default, or any free one if that is in use.
    """

    def __init__(self, host: str, number: int | None = None) -> None:
        self.socket = _listening(host, number)
        bound, self.number = self.socket.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        self.token = None if address.is_loopback else secrets.token_urlsafe(12)
        self._names = set(_THIS_MACHINE)
        if self.token:
            machine = socket.gethostname().lower()
            self._names |= {host.lower(), machine, f"{machine.partition('.')[0]}.local"}
        if address.is_unspecified:
            shown = socket.gethostname()
        else:
            shown = f"[{bound}]" if address.version == 6 else bound
        self.url = f"http://{shown}:{self.number}/" + (f"?token={self.token}" if self.token else "")

    def is_ours(self, host: str, origin: str | None, reached_at: str) -> bool:
        """Another site may make a browser call here, or point a name of its own at this machine.

        The port in `host` is free, since a tunnel changes it.
        """
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        is_named = "@" not in host and (name in self._names or name == reached_at)
        return is_named and (origin is None or origin.lower() == f"http://{host.lower()}")

    def opens_to(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return self.token is None or hmac.compare_digest(given, self.token.encode())

    def close(self) -> None:
        self.socket.close()


def _listening(host: str, number: int | None) -> socket.socket:
    port = DEFAULT_WEB_PORT if number is None else values.whole("the web port", number, 0, 65_535)
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        if number is None:
            return _listening(host, 0)
        if error.errno == errno.EADDRINUSE:
            raise WormwayError(
                f"the web port {port} is in use; close what holds it, or give another --web-port"
            ) from error
        raise WormwayError(f"can't serve the page on port {port}: {error.strerror}") from error
