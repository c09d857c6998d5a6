"""From an OSC packet to the dispatcher or the mappings. Nothing that arrives stops the sound."""

from collections.abc import Callable, Sequence
from functools import partial

from wormway.control.callers import PREFIX, Caller, Request
from wormway.control.dispatcher import with_labels_read
from wormway.control.host import Host
from wormway.features.mappings.driving import Mappings
from wormway.namespace.routes import is_pattern, matches
from wormway.osc import packets
from wormway.rt.commands import NOW
from wormway_analysis.base.errors import WormwayError

Delivery = Callable[[], None]  # for the control thread

_TOUCH = "/z"  # TouchOSC adds it to an address, to say that a finger is down
# Answering an answer could set two engines talking for ever.
_ANSWERS = {PREFIX + name for name in ("error", "done", "pong")}


def read_packet(packet: bytes, sender: Caller, host: Host) -> list[Delivery]:
    """On the thread that received it."""
    try:
        messages = list(packets.split(packet))
    except WormwayError as error:
        return [partial(sender.refuse, "#bundle", error)]
    return [each for message in messages if (each := _read_message(*message, sender, host))]


def deliver(deliveries: Sequence[Delivery]) -> None:
    for each in deliveries:
        each()


def _read_message(
    message: bytes, time: float | None, sender: Caller, host: Host
) -> Delivery | None:
    written = packets.address_in(message)
    address = written if written.startswith("/") else f"/{written}"
    if address in _ANSWERS:
        return None
    try:
        arguments = packets.arguments_in(message)
        if address.endswith(_TOUCH) or (name := _name_in(address)) is None:
            return partial(_move, address, arguments, time, sender, host)
        request = with_labels_read(Request(name, arguments, sender, NOW, written), host.state.table)
    except Exception as error:  # even a fault of ours must not end the show
        return partial(sender.refuse, written, error)
    if time is None:
        return partial(host.dispatcher.post, request)
    return partial(host.dispatcher.post_at, time, request)


def _move(
    address: str,
    arguments: Sequence[object],
    time: float | None,
    sender: Caller,
    host: Host,
    at: int = NOW,
) -> None:
    mappings = host.feature(Mappings)
    if address.endswith(_TOUCH) and not mappings.has_address(address):
        return
    try:
        if time is not None:
            host.scheduler.at_time(
                time, lambda at: _move(address, arguments, None, sender, host, at)
            )
        elif not mappings.move(address, arguments, sender, at):
            raise WormwayError(f"addresses begin with {PREFIX}, unless they are mapped")
    except Exception as error:
        sender.refuse(address, error)


def _name_in(address: str) -> str | None:
    """What follows /wormway/, which may itself be written as a pattern."""
    head, _, name = address[1:].lower().partition("/")
    is_ours = head == "wormway" or (
        len(head) < 64 and is_pattern(head) and matches(head, "wormway")
    )
    return name if is_ours and name else None
