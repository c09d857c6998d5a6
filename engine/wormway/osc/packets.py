"""OSC datagrams to messages and back.

python-osc trusts its input: a wrong size can hang it, and a missing payload reads as 0. So it only
builds messages, and they are read here.
"""

import re
import struct
from collections.abc import Iterator, Sequence

import numpy as np
from pythonosc.osc_message_builder import OscMessageBuilder

from wormway.control.callers import Argument
from wormway_analysis.base.errors import WormwayError

_BUNDLE = b"#bundle\0"
_BUNDLE_HEADER = 16
_DEEPEST_BUNDLE = 16
_EPOCH = 2_208_988_800  # seconds from 1900 to 1970
_TICKS = 1 << 32  # of a time tag in a second; and seconds until the tags wrap, in 2036
_NUMBERS = {tag: struct.Struct(f">{code}") for tag, code in zip("ifhd", "ifqd", strict=True)}
_WITHOUT_PAYLOAD: dict[str, list[object]] = {
    "T": [True],
    "F": [False],
    "N": [],
    "I": [],
    "[": [],
    "]": [],
}
# Four bytes that are text. A capital could as well start a float, so it needs text to follow.
_SHORT_WORD = re.compile(rb"[/a-z0-9][ -~]{0,2}\0+,|[A-Z][ -~]{0,2}\0+,s")
_LONGEST_TEXT = 2000  # characters in a reply; any datagram can carry that
_CUT_SHORT = "the message is cut short, or is not OSC"


def split(
    packet: bytes, time: float | None = None, depth: int = 0
) -> Iterator[tuple[bytes, float | None]]:
    """The messages in a packet, out of their bundles; each with its wall-clock time, if any."""
    if not packet.startswith(_BUNDLE):
        yield packet, time
        return
    if depth == _DEEPEST_BUNDLE:
        raise WormwayError(f"bundles are nested more than {_DEEPEST_BUNDLE} deep")
    if (tag := int.from_bytes(packet[len(_BUNDLE) : _BUNDLE_HEADER])) >= _TICKS:  # or it means now
        time = max(time or 0.0, _wall_time(tag))
    at = _BUNDLE_HEADER
    while at != len(packet):
        size = struct.unpack_from(">i", packet, at)[0] if at + 4 <= len(packet) else 0
        if size <= 0 or size % 4 or at + 4 + size > len(packet):
            raise WormwayError("a bundle is cut short, or gives a wrong size")
        yield from split(packet[at + 4 : at + 4 + size], time, depth + 1)
        at += 4 + size


def address_in(message: bytes) -> str:
    """As much of the address as can be read, to name a message that may be broken."""
    return message.partition(b"\0")[0].decode(errors="replace")


def arguments_in(message: bytes, *, may_nest: bool = True) -> list[object]:
    """Arrays come flat."""
    tags_at = _past_string(message, 0)
    if tags_at == len(message):  # old senders leave out the tags when there is no argument
        return []
    at = _past_string(message, tags_at)
    tags = message[tags_at:at].rstrip(b"\0").decode("latin-1")
    if not tags.startswith(","):
        raise WormwayError("the message has no type tags")
    arguments: list[object] = []
    try:
        for tag in tags[1:]:
            if number := _NUMBERS.get(tag):
                (value,) = number.unpack_from(message, at)
                # The decimal that was typed: as 32 bits, 0.02 would miss a range that starts there.
                arguments.append(float(str(np.float32(value))) if tag == "f" else value)
                at += number.size
            elif tag in "sS":
                first, at = at, _past_string(message, at)
                arguments.append(message[first:at].partition(b"\0")[0].decode())
            elif tag == "c":
                arguments.append(struct.unpack_from(">3xc", message, at)[0].decode())
                at += 4
            elif tag == "b" and may_nest:
                (size,), first = struct.unpack_from(">I", message, at), at + 4
                at = first + (size + 3) // 4 * 4
                arguments += _in_blob(message[first : first + size])
            elif tag in _WITHOUT_PAYLOAD:
                arguments += _WITHOUT_PAYLOAD[tag]
            else:
                raise WormwayError(f"the type {tag!r} is not a number or a string")
    except struct.error:
        raise WormwayError(_CUT_SHORT) from None
    except UnicodeDecodeError:
        raise WormwayError("a string is not UTF-8") from None
    if at > len(message):
        raise WormwayError(_CUT_SHORT)
    return arguments


def build(address: str, arguments: Sequence[Argument], time: float | None = None) -> bytes:
    """With the types i, f and s alone, which every client reads. In a bundle if it has a time."""
    builder = OscMessageBuilder(address)
    for argument in arguments:
        if isinstance(argument, str):
            builder.add_arg(argument[:_LONGEST_TEXT].encode(errors="replace").decode(), "s")
        else:
            builder.add_arg(argument, "i" if isinstance(argument, int) else "f")
    message = builder.build().dgram
    if time is None:
        return message
    tag = round((time + _EPOCH) % _TICKS * _TICKS) % _TICKS**2
    return _BUNDLE + struct.pack(">Qi", tag, len(message)) + message


def _wall_time(tag: int) -> float:
    """Tags with the top bit clear would be before 1968, so they are taken to have wrapped."""
    seconds = tag / _TICKS
    return seconds - _EPOCH + (_TICKS if seconds < _TICKS / 2 else 0)


def _in_blob(blob: bytes) -> list[object]:
    """SuperCollider sends a nested array as a message, whose address is its first item."""
    try:
        if blob[4:5] == b"," and not _SHORT_WORD.match(blob):  # a number, with no tag
            tag = b"i" if blob[0] in (0, 0xFF) else b"f"
            first = arguments_in(b"\0\0\0\0," + tag + b"\0\0" + blob[:4])
            return first + arguments_in(bytes(4) + blob[4:], may_nest=False)
        word = re.sub(r"^/([\w#]+)$", r"\1", address_in(blob))  # it puts a slash before a symbol
        return [word, *arguments_in(blob, may_nest=False)]
    except WormwayError:
        raise WormwayError(
            "a blob is not a number or a string; send its items one by one"
        ) from None


def _past_string(message: bytes, at: int) -> int:
    end = message.find(b"\0", at)
    if end < 0 or end // 4 * 4 + 4 > len(message):
        raise WormwayError(_CUT_SHORT)
    return end // 4 * 4 + 4
