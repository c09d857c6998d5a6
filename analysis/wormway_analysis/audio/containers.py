"""Where each container says that it ends. Decoders pass over what is missing, and what follows."""

import os
import re
from collections.abc import Callable
from typing import BinaryIO

from wormway_analysis.audio.ogg import chain_links
from wormway_analysis.audio.splice import read_at

MATROSKA, ASF = bytes.fromhex("1a45dfa3"), bytes.fromhex("3026b2758e66cf11")

_SEGMENT, _CLUSTER = bytes.fromhex("18538067"), bytes.fromhex("1f43b675")
_IN_A_SEGMENT = re.compile(rb"\x1f\x43\xb6\x75|[\x10-\x1c]...|[\xa0\xa3\xa7\xab\xbf\xe7\xec]", re.S)
_UNKNOWN_SIZE = 0xFFFFFFFF
_ASF_EMPTY_DATA = 50
_ASF_INDEXES = tuple(map(bytes.fromhex, ("90080033", "d329e2d6", "f803b1fe", "d03fb73c")))
_NIST_FIELDS = (b"sample_count", b"channel_count", b"sample_n_bytes")
_TS_PACKET = 188


def stated_end(file: BinaryIO, start: int) -> int | None:
    """None where nothing is stated, as in a bare stream of frames. It may be past the file's."""
    size, head = file.seek(0, os.SEEK_END), read_at(file, start, 12)
    measure = next((each for magic, each in _MEASURES if re.match(magic, head, re.DOTALL)), None)
    return measure(file, start, size) if measure else None


def is_cut_short(file: BinaryIO, start: int) -> bool:
    size = file.seek(0, os.SEEK_END)
    if read_at(file, start, 4 * _TS_PACKET)[::_TS_PACKET] == b"GGGG":
        return bool((size - start) % _TS_PACKET)
    return (stated_end(file, start) or 0) > size


def _number(file: BinaryIO, place: int, width: int, is_big: bool = False) -> int:
    return int.from_bytes(read_at(file, place, width), "big" if is_big else "little")


def _riff(file: BinaryIO, start: int, _size: int) -> int | None:
    """And its relatives. A large AVI goes on in further RIFFs."""
    magic = read_at(file, start, 4)
    if magic in (b"RF64", b"BW64"):
        count = _number(file, start + 20, 8)
    else:
        count = _number(file, start + 4, 4, is_big=magic != b"RIFF")
    if count in (0, _UNKNOWN_SIZE):
        return None
    end = start + 8 + count
    return _riff(file, end, _size) if read_at(file, end + 8, 4) == b"AVIX" else end


def _au(file: BinaryIO, start: int, _size: int) -> int | None:
    header, count = (_number(file, start + place, 4, is_big=True) for place in (4, 8))
    return None if count in (0, _UNKNOWN_SIZE) else start + header + count


def _caf(file: BinaryIO, start: int, size: int) -> int | None:
    place = start + 8
    while re.fullmatch(
        rb"(?!caff)[a-z]{4}(\0\0\0.{5}|\xff{8})", head := read_at(file, place, 12), re.S
    ):
        if head.endswith(b"\xff" * 8):
            return None
        place = min(place + 12 + int.from_bytes(head[4:]), size + 1)
    return place


def _nist(file: BinaryIO, start: int, _size: int) -> int | None:
    header = read_at(file, start, 1024)
    fields = (re.search(rb"\n%b -\w+ (\d{1,12})\s" % name, header) for name in _NIST_FIELDS)
    count, channels, width = (int(field[1]) if field else 0 for field in fields)
    if not (count and header[8:15].strip().isdigit()) or b"embedded-" in header:  # compressed
        return None
    return start + int(header[8:15]) + count * (channels or 1) * (width or 2)


def _avr(file: BinaryIO, start: int, _size: int) -> int:
    is_stereo, bits = (_number(file, start + place, 2, is_big=True) for place in (12, 14))
    return (
        start + 128 + _number(file, start + 26, 4, is_big=True) * bits // 8 * (1 + bool(is_stereo))
    )


def _sox(file: BinaryIO, start: int, _size: int) -> int | None:
    count = _number(file, start + 8, 8)
    return start + _number(file, start + 4, 4) + 4 * count if count else None


def _matroska(file: BinaryIO, start: int, size: int) -> int | None:
    """A live stream states no size for its segment, nor perhaps for its clusters."""
    _, place = _element(file, start)
    if place is None or read_at(file, min(place, size), 4) != _SEGMENT:
        return None
    place, end = _element(file, place)
    if end is not None:
        return end
    while place < size and (head := read_at(file, place, 4)) != MATROSKA:
        if not _IN_A_SEGMENT.match(head.ljust(4, b"\0")):
            break
        content, end = _element(file, place)
        place = content if end is None else end
    return place


def _element(file: BinaryIO, place: int) -> tuple[int, int | None]:
    """Where its content starts and ends. The first 1 bit of a number gives that number's width."""
    head = read_at(file, place, 17).ljust(17, b"\x80")
    name = 9 - head[0].bit_length()
    width = min(9 - head[name].bit_length(), 8)
    unknown, content = (1 << 7 * width) - 1, place + name + width
    count = int.from_bytes(head[name : name + width]) & unknown
    return content, None if count == unknown else content + count


def _mp4(file: BinaryIO, start: int, size: int) -> int | None:
    """A box that runs past the end is more likely a tag, unless it is one of sound."""
    place = start
    while len(head := read_at(file, place, 16)) >= 8 and (place == start or head[4:8] != b"ftyp"):
        count = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        if not count and head[4:8] == b"mdat":  # "to the end"
            return None
        if count < 8 or not re.fullmatch(rb"[a-z][a-z0-9 ]{3}", head[4:8], re.IGNORECASE):
            break
        if place + count > size:
            return place + count if head[4:8] in (b"mdat", b"moof") else place
        place += count
    return place


def _asf(file: BinaryIO, start: int, size: int) -> int | None:
    """Of its packets, and of any index that follows them."""
    packets = start + _number(file, start + 16, 8)
    count = _number(file, packets + 16, 8) if packets < size else 0
    if count <= _ASF_EMPTY_DATA:
        return None
    place = packets + count
    while place < size and read_at(file, place, 4) in _ASF_INDEXES:
        place = min(place + max(_number(file, place + 16, 8), 24), size)
    return place


def _wavpack(file: BinaryIO, place: int, _size: int) -> int:
    """A block whose first sample is 0, after one whose is not, begins another file."""
    latest = 0
    while (head := read_at(file, place, 24)).startswith(b"wvpk"):
        first, samples = (int.from_bytes(head[at : at + 4], "little") for at in (16, 20))
        if samples and first < latest:
            break
        latest = max(latest, first)
        place += 8 + int.from_bytes(head[4:8], "little")
    return place


def _flv(file: BinaryIO, start: int, _size: int) -> int:
    place = start + _number(file, start + 5, 4, is_big=True) + 4
    while (head := read_at(file, place, 4))[:1] in (b"\x08", b"\x09", b"\x12"):
        place += 15 + int.from_bytes(head[1:])
    return place


def _voc(file: BinaryIO, start: int, _size: int) -> int:
    place = start + _number(file, start + 20, 2)
    while b"\1" <= (head := read_at(file, place, 4))[:1] <= b"\x09":
        place += 4 + int.from_bytes(head[1:], "little")
    return place


_MEASURES: tuple[tuple[bytes, Callable[[BinaryIO, int, int], int | None]], ...] = (
    (b"RIF[FX]|RF64|BW64|FORM", _riff),
    (b"riff", lambda file, start, _: start + _number(file, start + 16, 8)),
    (rb"\.snd", _au),
    (b"caff", _caf),
    (b"NIST_1A", _nist),
    (b"2BIT", _avr),
    (rb"\.SoX", _sox),
    (b"DSD ", lambda file, start, _: start + _number(file, start + 12, 8)),
    (re.escape(MATROSKA), _matroska),
    (b"....ftyp", _mp4),
    (re.escape(ASF), _asf),
    (b"OggS", lambda file, start, _: chain_links(file, start)[-1].end),
    (b"wvpk", _wavpack),
    (b"FLV\1", _flv),
    (b"Creative Voi", _voc),
)
