"""The structure of MP3 files, which are often joined end to end with their tags left in."""

import os
import re
from typing import BinaryIO

from wormway_analysis.audio.headers import signature
from wormway_analysis.audio.splice import read_at

_FRAME = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]"
# A first frame that gives the count of frames, and then that of bytes.
XING = re.compile(_FRAME + rb".{11,36}?(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", re.S)
_ID3V1_BYTES, _APE_HEADER_BYTES = 128, 32
_MOST_PADDING = 1 << 16


def mp3_parts(file: BinaryIO, start: int) -> list[range]:
    """The bytes of each MP3, without the tags after it, which a decoder takes for damage.

    A header's count is believed only if a tag or another such header lies where it points.
    """
    end = file.seek(0, os.SEEK_END)
    parts: list[range] = []
    start = _past_padding(file, start)
    while xing := XING.match(read_at(file, start, 64)):
        stop = start + int.from_bytes(xing[1])
        following = _past_tags(file, stop)
        goes_on = stop > start and XING.match(read_at(file, following, 64))
        if not goes_on and following != end:
            break
        parts.append(range(start, stop))
        start = following
    return [*parts, range(start, end)] if parts and start < end else parts


def _past_tags(file: BinaryIO, place: int) -> int:
    if (head := read_at(file, place, _APE_HEADER_BYTES)).startswith(b"APETAGEX"):
        place += _APE_HEADER_BYTES + int.from_bytes(head[12:16], "little")
    place = _past_padding(file, place)
    if read_at(file, place, 3) == b"TAG":
        place += _ID3V1_BYTES
    return _past_padding(file, signature(file, place)[0])


def _past_padding(file: BinaryIO, place: int) -> int:
    """Taggers leave zeros that they don't count."""
    ahead = read_at(file, place, _MOST_PADDING)
    return place + len(ahead) - len(ahead.lstrip(b"\0"))
