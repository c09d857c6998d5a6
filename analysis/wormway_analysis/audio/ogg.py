"""The structure of Ogg files, which may hold several streams one after another."""

import itertools
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED
from wormway_analysis.audio.splice import read_at

VORBIS_COMMENTS = b"\3vorbis"

_PAGE = struct.Struct("<4sxB20xB")  # magic, flags, the number of segments
_FIRST_PAGE, _LAST_PAGE = 2, 4
_LINK_START = b"OggS\0\2"
_SEARCHED_AT_ONCE = 1 << 17
_SERIAL, _SEQUENCE, _CHECKSUM = slice(14, 18), slice(18, 22), slice(22, 26)
_FULL = 255  # a segment's bytes, and a page's segments
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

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


def header_packets(file: BinaryIO, start: int, count: int) -> list[bytes]:
    """The first so many of the first stream."""
    return _headers(_pages(file, start), count)


def copy_vorbis(file: BinaryIO, start: int, out: BinaryIO, edit: Callable[[bytes], bytes]) -> None:
    """Copy the first stream with its comments edited. The audio is not touched."""
    first, pages = next(_pages(file, start)), _pages(file, start)
    _, comments, setup = _headers(pages, 3)
    comments = VORBIS_COMMENTS + edit(comments.removeprefix(VORBIS_COMMENTS)) + b"\1"
    headers = _paged([comments, setup], first[_SERIAL])
    for number, page in enumerate(map(bytearray, itertools.chain([first], headers, pages))):
        page[_SEQUENCE], page[_CHECKSUM] = number.to_bytes(4, "little"), bytes(4)
        # Ogg's checksum is zlib's, with every bit mirrored and none inverted.
        mirrored = zlib.crc32(page.translate(_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        page[_CHECKSUM] = mirrored.to_bytes(4).translate(_REVERSED)
        out.write(page)


def _pages(file: BinaryIO, place: int) -> Iterator[bytes]:
    serial = read_at(file, place, _PAGE.size)[_SERIAL]
    while len(header := read_at(file, place, _PAGE.size)) == _PAGE.size and header[:4] == b"OggS":
        sizes = file.read(header[-1])
        page = header + sizes + file.read(sum(sizes))
        place += len(page)
        if header[_SERIAL] == serial:
            yield page


def _headers(pages: Iterator[bytes], count: int) -> list[bytes]:
    packets = [bytearray()]
    while len(packets) <= count and (page := next(pages, None)):
        place = _PAGE.size + page[_PAGE.size - 1]
        for size in page[_PAGE.size : place]:
            packets[-1] += page[place : (place := place + size)]
            if size < _FULL:
                packets.append(bytearray())
    return list(map(bytes, packets[:count]))


def _paged(packets: list[bytes], serial: bytes) -> Iterator[bytes]:
    """Pages of headers, as yet without their numbers and checksums."""
    segments = [each[at : at + _FULL] for each in packets for at in range(0, len(each) + 1, _FULL)]
    for first in range(0, len(segments), _FULL):
        sizes = bytes(map(len, own := segments[first : first + _FULL]))
        goes_on = first > 0 and len(segments[first - 1]) == _FULL
        position = 0 if min(sizes) < _FULL else -1  # where no packet ends
        header = struct.pack("<4sxBq4s8xB", b"OggS", goes_on, position, serial, len(sizes))
        yield header + sizes + b"".join(own)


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
