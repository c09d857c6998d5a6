"""OSC datagrams to messages and back.

python-osc trusts its input: a wrong size can hang it, and a missing payload reads as 0. So the
framing is checked here, and only sound messages reach it.
"""

import struct
from collections.abc import Iterator, Sequence

from pythonosc.osc_message import OscMessage, ParseError
from pythonosc.osc_message_builder import OscMessageBuilder

from wormway_analysis.errors import WormwayError

_BUNDLE = b"#bundle\0"
_BUNDLE_HEADER = 16
_DEEPEST_BUNDLE = 16
_SIZES = {"i": 4, "f": 4, "h": 8, "d": 8, "T": 0, "F": 0}
_LONGEST_TEXT = 2000  # characters in a reply; any datagram can carry that

Argument = int | float | str


def split(packet: bytes, depth: int = 0) -> Iterator[bytes]:
    """The messages in a packet, out of their bundles."""
    if not packet.startswith(_BUNDLE):
        yield packet
        return
    if depth == _DEEPEST_BUNDLE:
        raise WormwayError(f"bundles are nested more than {_DEEPEST_BUNDLE} deep")
    at = _BUNDLE_HEADER
    while at != len(packet):
        size = struct.unpack_from(">i", packet, at)[0] if at + 4 <= len(packet) else 0
        if size <= 0 or size % 4 or at + 4 + size > len(packet):
            raise WormwayError("a bundle is cut short, or gives a wrong size")
        yield from split(packet[at + 4 : at + 4 + size], depth + 1)
        at += 4 + size


def address_in(message: bytes) -> str:
    """As much of the address as can be read, to name a message that may be broken."""
    return message.partition(b"\0")[0].decode(errors="replace")


def arguments_in(message: bytes) -> list[object]:
    tags_at = _past_string(message, 0)
    if tags_at == len(message):  # old senders leave out the tags when there is no argument
        return []
    at = _past_string(message, tags_at)
    tags = message[tags_at:at].rstrip(b"\0").decode("latin-1").replace("S", "s")
    if not tags.startswith(","):
        raise WormwayError("the message has no type tags")
    payload = message[at:]
    for tag in tags[1:]:
        if tag != "s" and tag not in _SIZES:
            raise WormwayError(f"the type {tag!r} is not a number or a string")
        at = _past_string(message, at) if tag == "s" else at + _SIZES[tag]
    if at > len(message):
        raise WormwayError("the message is cut short")
    try:
        padded_tags = tags.encode().ljust(len(tags) // 4 * 4 + 4, b"\0")
        return list(OscMessage(b"/\0\0\0" + padded_tags + payload).params)
    except (ParseError, UnicodeDecodeError):
        raise WormwayError("a string is not UTF-8") from None


def build(address: str, arguments: Sequence[Argument]) -> bytes:
    """With the types i, f and s alone, which every client reads."""
    builder = OscMessageBuilder(address)
    for argument in arguments:
        if isinstance(argument, str):
            builder.add_arg(argument[:_LONGEST_TEXT].encode(errors="replace").decode(), "s")
        else:
            builder.add_arg(argument, "i" if isinstance(argument, int) else "f")
    return builder.build().dgram


def _past_string(message: bytes, at: int) -> int:
    end = message.find(b"\0", at)
    if end < 0 or end // 4 * 4 + 4 > len(message):
        raise WormwayError("the message is cut short, or is not OSC")
    return end // 4 * 4 + 4
