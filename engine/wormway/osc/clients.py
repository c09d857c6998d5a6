"""Who is listening to a performance, so that they need not ask again when it resumes."""

import contextlib
from collections.abc import Iterable

from wormway.control.callers import Destination, Request
from wormway.control.host import Host
from wormway.features.clock_sync.feature import ClockSyncFeature
from wormway.features.mappings.driving import Mappings
from wormway.features.presets.state import Clients, Link
from wormway.files.paths import Paths
from wormway.osc.port import Listener, Port
from wormway.osc.server import OscClient
from wormway.spec.limits import LOOPBACK
from wormway_analysis.base.errors import WormwayError


def clients_of(host: Host, port: Port) -> Clients:
    return Clients(
        reply=[(*peer, number) for peer, number in port.reply_numbers.items()],
        notify=[
            (*caller.peer, link[2])
            for caller, destinations in host.subscribers.listening.items()
            if isinstance(caller, OscClient)
            for link in _links(destinations)
        ],
        clock=_links(host.feature(ClockSyncFeature).followers),
        controllers=_links(host.feature(Mappings).feedback.controllers),
    )


def restore(clients: Clients, engine: Host, port: Port, paths: Paths) -> None:
    """As if each had asked again."""

    def ask(name: str, host: str, sends: int, *arguments: int) -> None:
        with contextlib.suppress(WormwayError):  # its port may be the engine's own by now
            engine.dispatcher.obey(Request(name, arguments, OscClient(port, (host, sends), paths)))

    for host, sends, hears in clients.reply:
        ask("reply", host, sends, hears)
    heard_on: dict[tuple[str, int], list[int]] = {}
    for host, sends, hears in clients.notify:
        heard_on.setdefault((host, sends), []).append(hears)
    for peer, numbers in heard_on.items():  # two are its own port and its reply port
        ask("notify", *peer, 1, *(numbers if len(numbers) == 1 else ()))
    for host, sends, hears in clients.clock:
        ask("clock/send", host, sends, 1, hears)
    peers = [(LOOPBACK, port.reply_number)] if port.reply_number else []  # before any has spoken
    peers += [(host, hears) for host, _, hears in clients.controllers if hears != port.number]
    engine.feature(Mappings).feedback.greet(Listener(port, peer) for peer in peers)


def _links(destinations: Iterable[Destination]) -> list[Link]:
    return sorted((*each.peer, each.peer[1]) for each in destinations if isinstance(each, Listener))
