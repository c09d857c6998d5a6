"""Vorbis comments, which Ogg and FLAC share, with their chapters and pictures."""

import base64
import io
import re
import struct

from wormway_analysis.metadata.model import Cue, Metadata, Picture, Tag, utf_8

_PICTURE = "METADATA_BLOCK_PICTURE"
_CHAPTER = re.compile(r"(CHAPTER\d+)=(\d+):(\d\d):(\d\d(?:\.\d+)?)")
MOST_CHAPTERS = 999


def read_comments(data: bytes, sample_rate: int) -> Metadata:
    file = io.BytesIO(data)
    _counted(file, "<I")
    fields = (_counted(file, "<I") for _ in range(*struct.unpack("<I", file.read(4))))
    pairs = (field.decode("utf-8", "surrogateescape").partition("=") for field in fields)
    tags = [Tag(name, value) for name, has_value, value in pairs if has_value]
    named = {tag.name.upper(): tag.value for tag in tags}
    cues, used = [], {_PICTURE}
    for name, value in named.items():
        if chapter := _CHAPTER.fullmatch(f"{name}={value}"):
            seconds = 3600 * int(chapter[2]) + 60 * int(chapter[3]) + float(chapter[4])
            cues.append(Cue(round(seconds * sample_rate), label=named.get(f"{name}NAME", "")))
            used |= {name, f"{name}NAME"}
    pictures = (base64.b64decode(tag.value) for tag in tags if tag.name.upper() == _PICTURE)
    return Metadata(
        tags=tuple(tag for tag in tags if tag.name.upper() not in used),
        pictures=tuple(map(read_picture, pictures)),
        cues=tuple(cues),
    )


def comments(metadata: Metadata, sample_rate: int, before: bytes) -> bytes:
    """In place of the comments `before`, whose encoder's name stays."""
    tags = list(metadata.tags)
    for number, cue in enumerate(metadata.cues[:MOST_CHAPTERS], 1):
        minutes, milliseconds = divmod(round(1000 * cue.place / sample_rate), 60_000)
        time = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        tags.append(Tag(f"CHAPTER{number:03}", time))
        tags += [Tag(f"CHAPTER{number:03}NAME", cue.label)] * bool(cue.label)
    tags += [Tag(_PICTURE, base64.b64encode(picture(each)).decode()) for each in metadata.pictures]
    fields = (utf_8(f"{re.sub('[^ -<>-}]', '_', tag.name)}={tag.value}") for tag in tags)
    vendor = _counted(io.BytesIO(before or bytes(4)), "<I")
    return (
        _with_count(vendor, "<I")
        + struct.pack("<I", len(tags))
        + b"".join(_with_count(field, "<I") for field in fields)
    )


def read_picture(data: bytes) -> Picture:
    file = io.BytesIO(data)
    kind = int.from_bytes(file.read(4))
    mime, description = (_counted(file, ">I").decode("utf-8", "replace") for _ in range(2))
    shape = struct.unpack(">4I", file.read(16))
    return Picture(kind, mime, description, _counted(file, ">I"), shape)


def picture(picture: Picture) -> bytes:
    """As FLAC's block."""
    texts = (_with_count(utf_8(text), ">I") for text in (picture.mime, picture.description))
    shape = struct.pack(">4I", *picture.shape)
    return picture.kind.to_bytes(4) + b"".join(texts) + shape + _with_count(picture.data, ">I")


def _counted(file: io.BytesIO, number: str) -> bytes:
    return file.read(*struct.unpack(number, file.read(4)))


def _with_count(data: bytes, number: str) -> bytes:
    return struct.pack(number, len(data)) + data
