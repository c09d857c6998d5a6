"""The structure of Ogg files, which may hold several streams one after another."""

import os
import struct
from dataclasses import dataclass
from typing import BinaryIO

from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED

_PAGE = struct.Struct("<4sxB20xB")  # magic, flags, the number of segments
_FIRST_PAGE, _LAST_PAGE = 2, 4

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
    """Walk the pages from `start`, without decoding them."""
    end = file.seek(0, os.SEEK_END)
    links: list[Link] = []
    place, flags = file.seek(start), _LAST_PAGE
    while len(header := file.read(_PAGE.size)) == _PAGE.size and header.startswith(b"OggS"):
        follows_first_page = flags & _FIRST_PAGE  # streams that play together begin together
        _, flags, segments = _PAGE.unpack(header)
        size = _PAGE.size + segments + sum(file.read(segments))
        if not links or (flags & _FIRST_PAGE and not follows_first_page):
            links.append(Link(place, place, is_vorbis=file.read(7) == b"\x01vorbis"))
        links[-1].end = place = file.seek(place + size)
    if links and (place > end or not flags & _LAST_PAGE):
        links[-1].end = end  # the decoder finds its way past damage
        links[-1].fault = CUT_SHORT if place + _PAGE.size > end else DAMAGED
    return links
