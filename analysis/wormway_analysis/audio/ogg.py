"""The structure of Ogg files, which may hold several streams one after another."""

import os
import struct
from dataclasses import dataclass
from typing import BinaryIO

from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED
from wormway_analysis.audio.splice import read_at

_PAGE = struct.Struct("<4sxB20xB")  # magic, flags, the number of segments
_FIRST_PAGE, _LAST_PAGE = 2, 4
_LINK_START = b"OggS\0\2"
_SEARCHED_AT_ONCE = 1 << 17

# Vorbis puts the centre second and the LFE last. libsndfile leaves that to its caller.
_VORBIS_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}


@dataclass
class Link:
    """The bytes of one stream of a chain. It has its own padding, rate and channels."""

    start: int
    end: int
    is_vorbis: bool
    fault: str | None = None


def vorbis_order(channels: int) -> list[int]:
    """For each of Vorbis's channels, its place in the order of WAV."""
    return _VORBIS_ORDER.get(channels, list(range(channels)))


def chain_links(file: BinaryIO, start: int) -> list[Link]:
    """Walk the pages from `start`, without decoding them. Tags or damage may lie between links."""
    end = file.seek(0, os.SEEK_END)
    links: list[Link] = []
    while read_at(file, start, 4) == b"OggS":
        last_page, after, is_whole = _walk(file, start)
        following = _next_link(file, last_page + 1, end)  # a page cut short claims bytes of it
        link = Link(start, after, is_vorbis=b"\x01vorbis" in read_at(file, start, 40))
        if after > following or not is_whole:
            link.end = following  # the decoder finds its way past damage
            link.fault = CUT_SHORT if after + _PAGE.size > following else DAMAGED
        links.append(link)
        start = following
    return links


def _walk(file: BinaryIO, start: int) -> tuple[int, int, bool]:
    """Where a link's last page starts and ends, and whether it says that it is the last."""
    page, place, flags = start, file.seek(start), _FIRST_PAGE
    while len(header := file.read(_PAGE.size)) == _PAGE.size and header.startswith(b"OggS"):
        _, own_flags, segments = _PAGE.unpack(header)
        if own_flags & ~flags & _FIRST_PAGE:  # streams that play together begin together
            break
        page, flags = place, own_flags
        place = file.seek(page + _PAGE.size + segments + sum(file.read(segments)))
    return page, place, bool(flags & _LAST_PAGE)


def _next_link(file: BinaryIO, start: int, end: int) -> int:
    for place in range(start, end, _SEARCHED_AT_ONCE):
        found = read_at(file, place, _SEARCHED_AT_ONCE + len(_LINK_START)).find(_LINK_START)
        if found >= 0:
            return place + found
    return end
