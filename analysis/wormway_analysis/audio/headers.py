"""What a file's own structure says, where the decoders would be silently wrong about it."""

import mmap
import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from wormway_analysis.audio.faults import CUT_SHORT, UNFINISHED

# WAV, RF64, Wave64, AIFF, CAF and AU.
UNCOMPRESSED = re.compile(rb"(RIF[FX]|RF64|BW64)....WAVE|riff|FORM....AIF[FC]|caff|\.snd", re.S)
COMPRESSED = re.compile(rb"fLaC|OggS|wvpk|\xff[\xe2\xe3\xf1-\xf3\xf9-\xfb]|....ftypM4[AB]", re.S)

_UNKNOWN_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)  # what writers to a pipe leave
_MPEG_FORMAT_TAGS = (b"\x50\0", b"\x55\0")
_WHAT_MAY_FOLLOW_SAMPLES = re.compile(rb"TAG|ID3|APETAGEX|RIFF")


def signature(file: BinaryIO) -> tuple[int, bytes]:
    """Where the content starts, past any ID3 tags, and its first bytes."""
    start = 0
    while (head := _read_at(file, start, 12)).startswith(b"ID3") and len(head) == 12:
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        start += size + (20 if head[5] & 0x10 else 10)  # the tag's header, and its footer
    return start, head


def length_fault(file: BinaryIO, start: int) -> str | None:
    """Compare a WAV or AIFF header with the file. A recorder that dies leaves it unfinished."""
    end = file.seek(0, os.SEEK_END)
    magic = _read_at(file, start, 4)
    if magic not in (b"RIFF", b"RIFX", b"RF64", b"BW64", b"FORM"):
        return None
    chunk = struct.Struct(">4sI" if magic in (b"RIFX", b"FORM") else "<4sI")
    long_size = None
    for name, place, size in _chunks(file, chunk, start + 12):
        if name == b"ds64":
            long_size = int.from_bytes(_read_at(file, place + 8, 8), "little")
        elif name in (b"data", b"SSND"):
            if long_size is None and size in _UNKNOWN_SIZES:
                return None if end - place <= size else UNFINISHED
            samples_end = place + (size if long_size is None else long_size)
            if samples_end > end:
                return CUT_SHORT
            return UNFINISHED if _samples_go_on(file, chunk, samples_end, end) else None
    return None


def without_aiff_length(file: BinaryIO, start: int) -> mmap.mmap:
    """A private view of an AIFF file whose samples have the size 0, which means "to the end"."""
    view = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    for name, place, _ in _chunks(file, struct.Struct(">4sI"), start + 12):
        if name == b"SSND":
            view[place - 4 : place] = bytes(4)
            break
    return view


def is_mpeg_in_wav(file: BinaryIO, start: int) -> bool:
    """libsndfile would decode these, but guesses their length and chatters on stderr."""
    if _read_at(file, start, 4) != b"RIFF":
        return False
    chunks = _chunks(file, struct.Struct("<4sI"), start + 12)
    tags = (_read_at(file, place, 2) for name, place, _ in chunks if name == b"fmt ")
    return next(tags, None) in _MPEG_FORMAT_TAGS


def _chunks(file: BinaryIO, chunk: struct.Struct, place: int) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk, where its content starts, and its declared size."""
    while len(header := _read_at(file, place, chunk.size)) == chunk.size:
        name, size = chunk.unpack(header)
        if not re.fullmatch(rb"[ -~]{4}", name):
            return
        yield name, place + chunk.size, size
        place += chunk.size + size + size % 2


def _samples_go_on(file: BinaryIO, chunk: struct.Struct, place: int, end: int) -> bool:
    """Whether what follows the declared samples is neither a chunk, a tag nor some padding."""
    if end - place < 1024:
        return False
    for after_padding in (place, place + 1):
        if _WHAT_MAY_FOLLOW_SAMPLES.match(_read_at(file, after_padding, 8)):
            return False
        for name, content, size in _chunks(file, chunk, after_padding):
            if content + size <= end or name.lower() in (b"list", b"id3 "):
                return False
    return end - place > 1 << 16 or any(_read_at(file, place, end - place))


def _read_at(file: BinaryIO, place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)
