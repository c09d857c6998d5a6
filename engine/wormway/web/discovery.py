"""Announcing OSC and OSCQuery by Zeroconf, so that controllers on the network find them.

A controller that finds us has no token. So it gets a port of its own, which only shows the tree:
that tells no more than `dump` does over OSC.
"""

import contextlib
import ipaddress
import socket
import threading
from collections.abc import Iterator

from wormway.control.host import Host
from wormway.web.port import WebPort
from wormway.web.serving import serving
from wormway_analysis.base.errors import reason_of

_LONGEST_LABEL = 40


@contextlib.contextmanager
def announcing(address: str, osc_port: int, host: Host) -> Iterator[None]:
    closing = threading.Event()

    def serve_tree(until: socket.socket) -> None:
        from wormway.web.site import serve_until, tree_site

        serve_until(until, port, lambda: tree_site(port, host, osc_port))

    def announce() -> None:
        try:
            _announce_until(closing, address, {"_oscjson._tcp": port.number, "_osc._udp": osc_port})
        except Exception as error:  # the show can do without
            reason = error.strerror if isinstance(error, OSError) else reason_of(error)
            text = (
                f"Wormway is not announced on the network: {reason}. Give controllers its address."
            )
            host.loop.submit(host.subscribers.announce, text)

    with contextlib.closing(WebPort(address, 0)) as port, serving(port, serve_tree):
        (thread := threading.Thread(target=announce, name="Zeroconf", daemon=True)).start()
        try:
            yield
        finally:
            closing.set()
            thread.join()


def _announce_until(closing: threading.Event, address: str, ports: dict[str, int]) -> None:
    import ifaddr
    import zeroconf

    addresses = [address]
    if ipaddress.ip_address(address).is_unspecified:
        own = (each.ip for adapter in ifaddr.get_adapters() for each in adapter.ips)
        addresses = [ip for ip in own if isinstance(ip, str) and not ip.startswith("127.")]
    machine = (
        socket.gethostname().partition(".")[0].encode()[:_LONGEST_LABEL].decode(errors="ignore")
    )
    with zeroconf.Zeroconf(addresses) as responder:
        for kind, port in ports.items():
            service = zeroconf.ServiceInfo(
                f"{kind}.local.",
                f"Wormway on {machine}.{kind}.local.",
                port,
                parsed_addresses=addresses,
                server=f"{machine}.local.",
            )
            responder.register_service(service, allow_name_change=True)
        closing.wait()
