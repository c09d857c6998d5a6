"""Files that were joined end to end, of one format or several. MP3s often keep their tags."""

import os
import re
from typing import BinaryIO

from wormway_analysis.audio import flac, headers
from wormway_analysis.audio.containers import ASF, MATROSKA, stated_end
from wormway_analysis.audio.headers import signature
from wormway_analysis.audio.splice import read_at

_MP3_FRAME = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]"
# A first frame that gives the count of frames, and then that of bytes.
_XING = re.compile(_MP3_FRAME + rb".{11,36}?(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", re.S)
_ID3V1_BYTES, _APE_HEADER_BYTES = 128, 32
_MOST_PADDING = 1 << 16

# How a file begins, at such length that no audio would spell it by chance.
_BEGINNINGS = (
    rb"(?:RIF[FX]|RF64|BW64)....(?:WAVE|AVI )|FORM....(?:AIF[FC]|8SVX|16SV)|riff\x2e\x91\xcf\x11",
    rb"caff\0\x01\0\0|\.snd\0\0..|NIST_1A\n|Creative Voice|DSD \x1c\0\0\0|FLV\x01.\0\0\0\x09",
    rb"fLaC[\0\x80]\0\0\x22|OggS\0\x02\0{8}|wvpk...\0.\x04.{6}\0{4}|TTA1\x01\0.\0|\0\0\0.ftyp",
    re.escape(MATROSKA) + rb".{1,8}\x42[\x82\x86]|" + re.escape(ASF),
)
_OF_ANY = re.compile(b"|".join(_BEGINNINGS), re.DOTALL)
_OF_MP3 = re.compile(rb"ID3[\x02-\x04]\0[\0\x40\x80][\0-\x7f]{4}|" + _XING.pattern, re.DOTALL)
_LANDMARKS = {  # quick to find, and how far each may lie from the beginning
    **dict.fromkeys((b"WAVE", b"AIF", b"ftyp"), 8),
    **dict.fromkeys((b"fLaC", b"OggS", b"caff", b"wvpk", b"TTA1", b"NIST_1A", MATROSKA, ASF), 0),
}
_LANDMARKS_OF_MP3 = {b"ID3": 0, b"Xing": 38, b"Info": 38}
# Streams that state no end. Other such formats may quote the header of the file they were made of.
_STREAM = re.compile(rb"\xff[\xe0-\xff]|\x0b\x77|\x7f\xfe\x80\x01|G|\0\0\x01\xba|#!AMR|TTA1|fLaC")
_FRAME = re.compile(rb"\xff[\xe0-\xff]|\x0b\x77")
_LEAST_LEFT_OVER = 4096
_LONGEST = 64  # of a beginning
_SEARCHED_AT_ONCE = 1 << 20


def mp3_parts(file: BinaryIO, start: int) -> list[range]:
    """The bytes of each MP3, without the tags after it, which a decoder takes for damage.

    A header's count is believed only if a tag or another such header lies where it points.
    """
    end = file.seek(0, os.SEEK_END)
    parts: list[range] = []
    start = _past_padding(file, start)
    while xing := _XING.match(read_at(file, start, 64)):
        stop = start + int.from_bytes(xing[1])
        following = _past_tags(file, stop)
        goes_on = stop > start and _XING.match(read_at(file, following, 64))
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


def joined_parts(file: BinaryIO) -> list[range]:
    """The bytes of each. Nearly always that is one, the whole."""
    starts, size = [0], file.seek(0, os.SEEK_END)
    while following := _following(file, starts[-1], size):
        starts.append(following)
    return list(map(range, starts, [*starts[1:], size]))


def left_over(file: BinaryIO, end: int) -> int:
    """The bytes after a part's end, if they are more than tags and padding."""
    end, head = headers.signature(file, end)
    count = headers.before_tags(file) - end
    is_a_tag = head.startswith((b"TAG", b"APETAGEX", b"LYRICSBEGIN"))
    return (
        0 if is_a_tag or count < _LEAST_LEFT_OVER or not any(read_at(file, end, 1 << 16)) else count
    )


def _following(file: BinaryIO, start: int, size: int) -> int | None:
    start, head = headers.signature(file, start)
    end = stated_end(file, start)
    if end is not None and end >= size:
        return None
    if end is not None and end > start:
        after = read_at(file, end, _LONGEST)
        # Samples that outrun their header could spell a frame's mark.
        if _FRAME.match(after) and not headers.UNCOMPRESSED.match(head):
            return end
        if found := _OF_ANY.match(after) or _OF_ANY.match(after, 1):  # after a byte of padding
            return end + found.start()
        if left_over(file, end):  # it may have been cut short, and the next begin within it
            within = _search(file, start + len(head), end, with_mp3=False)
            if within and within < end:
                return within
        return _search(file, end, size, with_mp3=True)
    if head.startswith(b"fLaC"):
        return _search(file, flac.frames_start(file, start), size, with_mp3=True)
    if _STREAM.match(head) or headers.UNCOMPRESSED.match(head):
        return _search(file, start + len(head), size, with_mp3=False)
    return None


def _search(file: BinaryIO, start: int, size: int, *, with_mp3: bool) -> int | None:
    """The first beginning from `start` on. A tag with nothing after it begins nothing."""
    landmarks = _LANDMARKS | _LANDMARKS_OF_MP3 if with_mp3 else _LANDMARKS
    for first in range(start, size, _SEARCHED_AT_ONCE):
        data, places = read_at(file, first, _SEARCHED_AT_ONCE + _LONGEST), []
        for landmark, reach in landmarks.items():
            beginning, at = _OF_MP3 if landmark in _LANDMARKS_OF_MP3 else _OF_ANY, -1
            while (at := data.find(landmark, at + 1)) >= 0:
                if found := beginning.search(data, max(at - reach, 0), at + _LONGEST):
                    places.append(first + found.start())
                    break
        if places:
            content, head = headers.signature(file, min(places))
            is_a_tag = head[:3] in (b"", b"TAG", b"APE") or not any(read_at(file, content, 1 << 16))
            return _search(file, content + 1, size, with_mp3=with_mp3) if is_a_tag else min(places)
    return None
