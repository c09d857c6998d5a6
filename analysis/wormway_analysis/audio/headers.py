"""What a file's own structure says, where the decoders would be silently wrong about it."""

import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from wormway_analysis.audio.faults import CUT_SHORT, UNFINISHED
from wormway_analysis.audio.splice import Piece, read_at
from wormway_analysis.metadata import id3

# WAV, RF64, Wave64, AIFF, CAF and AU.
UNCOMPRESSED = re.compile(rb"(RIF[FX]|RF64|BW64)....WAVE|riff|FORM....AIF[FC]|caff|\.snd", re.S)
COMPRESSED = re.compile(rb"fLaC|OggS|wvpk|\xff[\xe2\xe3\xf1-\xf3\xf9-\xfb]|....ftypM4[AB]", re.S)

_LITTLE_CHUNK, _BIG_CHUNK = struct.Struct("<4sI"), struct.Struct(">4sI")
_UNKNOWN_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)  # what writers to a pipe leave
_MPEG_FORMAT_TAGS = (b"\x50\0", b"\x55\0")
_USUAL_CHUNKS = (b"fmt ", b"data", b"fact", b"LIST", b"JUNK", b"bext", b"iXML", b"smpl", b"cue ")
_WHAT_MAY_FOLLOW_SAMPLES = re.compile(rb"TAG|ID3|APETAGEX|RIFF")


def signature(file: BinaryIO, start: int = 0) -> tuple[int, bytes]:
    """Where the content starts, past any ID3 tags, and its first bytes."""
    while (head := read_at(file, start, 12)).startswith(b"ID3") and len(head) == 12:
        start += id3.size_of(head)
    return start, head


def before_tags(file: BinaryIO) -> int:
    """Where the content ends, short of an APE tag and an ID3v1 tag."""
    end = file.seek(0, os.SEEK_END)
    if end > 128 and read_at(file, end - 128, 3) == b"TAG":
        end -= 128
    if end > 32 and (footer := read_at(file, end - 32, 32)).startswith(b"APETAGEX"):
        end -= int.from_bytes(footer[12:16], "little") + 32 * (footer[23] >> 7)  # and its header
    return max(end, 0)


def length_fault(file: BinaryIO, start: int) -> str | None:
    """Compare a WAV, AIFF or AU header with the file. A recorder that dies leaves it unfinished."""
    end = file.seek(0, os.SEEK_END)
    magic = read_at(file, start, 4)
    if magic == b".snd":
        return None if any(read_at(file, start + 8, 4)) else UNFINISHED
    if magic not in (b"RIFF", b"RIFX", b"RF64", b"BW64", b"FORM"):
        return None
    chunk = _BIG_CHUNK if magic in (b"RIFX", b"FORM") else _LITTLE_CHUNK
    for name, place, size in _chunks(file, chunk, start + 12):
        if name in (b"data", b"SSND"):
            if size in _UNKNOWN_SIZES:
                return None if end - place <= size else UNFINISHED
            if place + size > end:
                return CUT_SHORT
            return UNFINISHED if _samples_go_on(file, chunk, place + size, end) else None
    return None


def without_length(file: BinaryIO, start: int) -> list[Piece]:
    """A big-endian file whose samples have the size that means "to the end"; else nothing."""
    end, magic = file.seek(0, os.SEEK_END), read_at(file, start, 4)
    if magic == b".snd":
        return [range(start, start + 8), b"\xff" * 4, range(start + 12, end)]
    for name, place, _ in _chunks(file, _BIG_CHUNK, start + 12):
        if (magic, name) in ((b"FORM", b"SSND"), (b"RIFX", b"data")):
            size = bytes(4) if magic == b"FORM" else b"\xff" * 4
            return [range(start, place - 4), size, range(place, end)]
    return []


def bare_wav(file: BinaryIO, start: int) -> list[Piece]:
    """A WAV file's format and samples, without the chunks that a decoder may stumble on."""
    pieces: list[Piece] = [range(start, start + 12)]
    for name, place, size in _chunks(file, _LITTLE_CHUNK, start + 12):
        if name in (b"fmt ", b"data"):
            pieces.append(range(place - 8, min(place + size, file.seek(0, os.SEEK_END))))
        if name == b"data":
            return pieces
    return []


def is_mpeg_in_wav(file: BinaryIO, start: int) -> bool:
    """libsndfile would decode these, but guesses their length and chatters on stderr."""
    if read_at(file, start, 4) != b"RIFF":
        return False
    chunks = _chunks(file, _LITTLE_CHUNK, start + 12)
    tags = (read_at(file, place, 2) for name, place, _ in chunks if name == b"fmt ")
    return next(tags, None) in _MPEG_FORMAT_TAGS


def chunks_of(file: BinaryIO, start: int) -> list[tuple[bytes, range]]:
    """The name and the bytes of each chunk of a WAV or an AIFF, as far as the file holds them."""
    end, found = file.seek(0, os.SEEK_END), []
    chunk = _BIG_CHUNK if read_at(file, start, 4) in (b"RIFX", b"FORM") else _LITTLE_CHUNK
    for name, place, size in _chunks(file, chunk, start + 12):
        if place + size <= end or name in (b"data", b"SSND"):
            found.append((name, range(place, min(place + size, end))))
    return found


def _chunks(file: BinaryIO, chunk: struct.Struct, place: int) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk, where its content starts, and its declared size."""
    long_size = None
    while len(header := read_at(file, place, chunk.size)) == chunk.size:
        name, size = chunk.unpack(header)
        if name == b"ds64":
            long_size = int.from_bytes(read_at(file, place + 16, 8), "little")
        elif name == b"data" and long_size is not None:
            size = min(long_size, file.seek(0, os.SEEK_END))
        if not re.fullmatch(rb"[ -~]{4}", name):
            return
        yield name, place + chunk.size, size
        place += chunk.size + size
        if size % 2 and read_at(file, place, 4) not in _USUAL_CHUNKS:  # some writers don't pad
            place += 1


def _samples_go_on(file: BinaryIO, chunk: struct.Struct, place: int, end: int) -> bool:
    """Whether what follows the declared samples is neither a chunk, a tag nor some padding."""
    if end - place < 1024:
        return False
    for after_padding in (place, place + 1):
        if _WHAT_MAY_FOLLOW_SAMPLES.match(read_at(file, after_padding, 8)):
            return False
        for name, content, size in _chunks(file, chunk, after_padding):
            if content + size <= end or name.lower() in (b"list", b"id3 "):
                return False
    return end - place > 1 << 16 or any(read_at(file, place, end - place))
