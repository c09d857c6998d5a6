"""ID3v2, which MP3, AIFF and WAV share. Versions 2.2 to 2.4 are read, and 2.4 is written."""

import re
import struct
from collections.abc import Iterator

from wormway_analysis.metadata.model import Cue, Extra, Metadata, Picture, Tag, pairs_in, utf_8

ID3 = "ID3"
MOST_CHAPTERS = 255

_TEXTS = pairs_in(
    "TIT2=TITLE TPE1=ARTIST TALB=ALBUM TPE2=ALBUMARTIST TRCK=TRACKNUMBER TPOS=DISCNUMBER "
    "TYER=DATE TDRC=DATE TORY=ORIGINALDATE TDOR=ORIGINALDATE TDRL=RELEASEDATE TCON=GENRE "
    "TCOM=COMPOSER TEXT=LYRICIST TPE3=CONDUCTOR TPE4=REMIXER TIT1=GROUPING TIT3=SUBTITLE "
    "TCOP=COPYRIGHT TPUB=PUBLISHER TENC=ENCODED_BY TSSE=ENCODER TSRC=ISRC TBPM=BPM "
    "TKEY=INITIALKEY TLAN=LANGUAGE TLEN=LENGTH TMED=MEDIA TMOO=MOOD TCMP=COMPILATION "
    "TSOA=ALBUMSORT TSOP=ARTISTSORT TSOT=TITLESORT TSO2=ALBUMARTISTSORT TSOC=COMPOSERSORT "
    "TSST=DISCSUBTITLE TOPE=ORIGINALARTIST TOAL=ORIGINALALBUM"
)
_FRAMES = {name: frame for frame, name in _TEXTS.items()}
_IN_A_LANGUAGE = {"COMM": "COMMENT", "USLT": "LYRICS"}
_OF_VERSION_2 = pairs_in(
    "TT1=TIT1 TT2=TIT2 TT3=TIT3 TP1=TPE1 TP2=TPE2 TP3=TPE3 TP4=TPE4 TAL=TALB TRK=TRCK TPA=TPOS "
    "TYE=TYER TCO=TCON TCM=TCOM TCR=TCOP TPB=TPUB TEN=TENC TSS=TSSE TRC=TSRC TBP=TBPM TKE=TKEY "
    "TCP=TCMP TXX=TXXX COM=COMM ULT=USLT"
)
_CODECS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_UTF_8 = b"\3"
_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40  # flags of the tag


def size_of(header: bytes) -> int:
    """Of the whole tag that begins with these ten bytes."""
    return _from_syncsafe(header[6:10]) + (20 if header[5] & 0x10 else 10)


def read_id3(data: bytes, sample_rate: int) -> Metadata:
    version, flags, body = data[3], data[5], data[10 : size_of(data)]
    if flags & _UNSYNCHRONISED and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    if flags & _EXTENDED:
        body = body[_from_syncsafe(body[:4]) if version == 4 else 4 + int.from_bytes(body[:4]) :]
    tags: list[Tag] = []
    pictures, cues, extras = [], [], []
    for name, frame in _frames(body, version):
        if frame is None:
            extras.append(Extra("", name, b""))
        elif found := _tags_in(name, frame):
            tags += (tag for tag in found if tag.value)
        elif name in ("APIC", "PIC"):
            pictures.append(_picture_in(frame, version))
        elif name == "CHAP":
            times = frame.partition(b"\0")[2]
            titles = (_tags_in(n, f) for n, f in _frames(times[16:], version) if f and n == "TIT2")
            place = round(int.from_bytes(times[:4]) * sample_rate / 1000)
            cues.append(Cue(place, label=next(titles, [Tag("", "")])[0].value))
        elif name != "CTOC":
            extras.append(Extra(ID3 if len(name) == 4 else "", name, frame))
    return Metadata(
        tags=tuple(tags), pictures=tuple(pictures), cues=tuple(cues), extras=tuple(extras)
    )


def id3(metadata: Metadata, sample_rate: int, samples: int) -> bytes:
    """Empty if there is nothing to say."""
    frames = [_text_frame(name, values) for name, values in grouped(metadata).items()]
    for each in metadata.pictures:
        about = utf_8(each.mime) + bytes([0, each.kind % 256]) + utf_8(each.description)
        frames.append(_frame("APIC", _UTF_8 + about + b"\0" + each.data))
    frames += _chapter_frames(metadata.cues[:MOST_CHAPTERS], sample_rate, samples)
    frames += [_frame(each.name, each.data) for each in metadata.extras if each.family == ID3]
    body = b"".join(frames)
    return body and b"ID3\4\0\0" + _syncsafe(len(body)) + body


def grouped(metadata: Metadata) -> dict[str, list[str]]:
    """The values of each tag. What FLAC's taggers call a description is a comment elsewhere."""
    groups: dict[str, list[str]] = {}
    spellings = {} if metadata.values("COMMENT") else {"DESCRIPTION": "COMMENT"}
    for tag in metadata.tags:
        groups.setdefault(spellings.setdefault(tag.name.upper(), tag.name), []).append(tag.value)
    return groups


def _frames(body: bytes, version: int) -> Iterator[tuple[str, bytes | None]]:
    """None for a frame that is compressed or encrypted."""
    place, width = 0, 3 if version == 2 else 4
    while re.fullmatch(b"[A-Z0-9]{3,4}", name := body[place : place + width]):
        count, start = body[place + width : place + 2 * width], place + (6 if version == 2 else 10)
        place = start + (_from_syncsafe(count) if version == 4 else int.from_bytes(count))
        frame, flags = body[start:place], body[start - 1] if version > 2 else 0
        if version == 4:
            frame = frame[bool(flags & 0x40) + 4 * (flags & 1) :]  # a group, and a length
            frame = frame.replace(b"\xff\0", b"\xff") if flags & 2 else frame
        is_packed = flags & (0x0C if version == 4 else 0xE0)
        if frame:
            yield _OF_VERSION_2.get(name.decode(), name.decode()), None if is_packed else frame


def _tags_in(name: str, frame: bytes) -> list[Tag]:
    if name in _TEXTS:
        return [Tag(_TEXTS[name], value) for value in _texts(frame[0], frame[1:])]
    if name == "TXXX" or name in _IN_A_LANGUAGE:
        about, *values = _texts(frame[0], frame[1 if name == "TXXX" else 4 :])
        return [Tag(about or _IN_A_LANGUAGE.get(name, name), value) for value in values or [""]]
    return []


def _texts(codec: int, data: bytes) -> list[str]:
    texts: list[str] = []
    while data or not texts:
        text, data = _text_and_rest(codec, data)
        texts.append(text)
    return texts


def _text_and_rest(codec: int, data: bytes) -> tuple[str, bytes]:
    ended = re.match(rb"((?:..)*?)\0\0" if codec in (1, 2) else rb"(.*?)\0", data, re.DOTALL)
    text, rest = (ended[1], data[ended.end() :]) if ended else (data, b"")
    return text.decode(_CODECS[codec], "surrogateescape" if codec == 3 else "replace"), rest


def _picture_in(frame: bytes, version: int) -> Picture:
    if version == 2:
        mime, rest = "image/png" if frame[1:4] == b"PNG" else "image/jpeg", frame[4:]
    else:
        mime, rest = _text_and_rest(0, frame[1:])
    return Picture(rest[0], mime, *_text_and_rest(frame[0], rest[1:]))


def _text_frame(name: str, values: list[str]) -> bytes:
    for frame, own_name in _IN_A_LANGUAGE.items():
        if name.upper() == own_name:
            return _frame(frame, _UTF_8 + b"XXX\0" + utf_8("\n".join(values)))
    if name.upper() in _FRAMES:
        return _frame(_FRAMES[name.upper()], _UTF_8 + utf_8("\0".join(values)))
    return _frame("TXXX", _UTF_8 + utf_8("\0".join([name, *values])))


def _chapter_frames(cues: tuple[Cue, ...], sample_rate: int, samples: int) -> list[bytes]:
    """Each lasts until the next, unless it is a region."""
    cues = tuple(sorted(cues, key=lambda cue: cue.place))
    names, frames = [b"ch%d\0" % number for number in range(len(cues))], []
    for name, cue, after in zip(names, cues, [*(c.place for c in cues[1:]), samples], strict=False):
        places = cue.place, cue.place + cue.length if cue.length else max(after, cue.place)
        times = struct.pack(">II", *(round(1000 * each / sample_rate) % 2**32 for each in places))
        title = _text_frame("TITLE", [cue.label]) if cue.label else b""
        frames.append(_frame("CHAP", name + times + b"\xff" * 8 + title))
    return frames and [_frame("CTOC", b"toc\0\3" + bytes([len(cues)]) + b"".join(names)), *frames]


def _frame(name: str, content: bytes) -> bytes:
    return name.encode() + _syncsafe(len(content)) + b"\0\0" + content


def _syncsafe(number: int) -> bytes:
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))


def _from_syncsafe(data: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(data[::-1]))
