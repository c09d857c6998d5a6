"""The sizes that the containers of video state. FFmpeg doesn't say when one is cut short."""

import os
from typing import BinaryIO

from wormway_analysis.audio.splice import read_at

_MATROSKA, _SEGMENT = bytes.fromhex("1a45dfa3"), bytes.fromhex("18538067")
_ASF = bytes.fromhex("3026b2758e66cf11")
_AVI_OF_UNKNOWN_SIZE = 0xFFFFFFFF


def is_cut_short(file: BinaryIO, start: int) -> bool:
    """Of Matroska and WebM, MP4 and MOV, AVI, and WMA and WMV. A live stream may state no size."""
    end, head = file.seek(0, os.SEEK_END), read_at(file, start, 12)
    if head.startswith(_MATROSKA):
        return _matroska_end(file, start, end) > end
    if head[4:8] == b"ftyp":
        return _is_mp4_cut_short(file, start, end)
    if head.startswith(b"RIFF") and head.endswith(b"AVI "):
        size = int.from_bytes(head[4:8], "little")
        return size != _AVI_OF_UNKNOWN_SIZE and start + 8 + size > end
    if head.startswith(_ASF):
        packets = _asf_object_end(file, start)
        return packets < end < _asf_object_end(file, packets)
    return False


def _matroska_end(file: BinaryIO, start: int, end: int) -> int:
    """Of the segment that follows the header, or 0."""
    segment = _element_end(file, start)
    is_there = 0 < segment < end and read_at(file, segment, 4) == _SEGMENT
    return _element_end(file, segment) if is_there else 0


def _element_end(file: BinaryIO, place: int) -> int:
    """Or 0. The first 1 bit of its size gives that number's width, and all ones mean unknown."""
    number = read_at(file, place + 4, 8).ljust(8, b"\0")
    width = 9 - number[0].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(number[:width]) & unknown
    return 0 if width > 8 or size == unknown else place + 4 + width + size


def _is_mp4_cut_short(file: BinaryIO, place: int, end: int) -> bool:
    """Whether a box of sound runs past the end. Any other that does is more likely a tag."""
    while len(head := read_at(file, place, 16)) == 16:
        size = int.from_bytes(head[:4])
        size = int.from_bytes(head[8:]) if size == 1 else size
        if size < 8:  # 0 is "to the end"
            break
        if (place := place + size) > end:
            return head[4:8] in (b"mdat", b"moof")
    return False


def _asf_object_end(file: BinaryIO, place: int) -> int:
    return place + int.from_bytes(read_at(file, place + 16, 8), "little")
