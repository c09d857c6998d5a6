"""The blocks of metadata with which a FLAC file begins."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from wormway_analysis.audio.splice import read_at
from wormway_analysis.channels.layouts import Layout, layout_named, usual
from wormway_analysis.metadata import comments
from wormway_analysis.metadata.model import NO_METADATA, Extra, Metadata

FLAC = "FLAC"

_STREAMINFO, _SEEKTABLE, _COMMENTS, _PICTURE = 0, 3, 4, 6
_EXTRAS = {2: "APPLICATION", 5: "CUESHEET"}
_LAST = 0x80
_MOST_BYTES = 2**24 - 1


def implied_layout(channels: int) -> Layout:
    """Of a file with no mask among its tags."""
    name = {5: "5.0(side)", 6: "5.1(side)"}.get(channels)
    return layout_named(name, channels) if name else usual(channels)


def frames_start(file: BinaryIO, start: int) -> int:
    return max((content.stop for _, content in _blocks(file, start)), default=start + 4)


def read_metadata(file: BinaryIO, start: int, sample_rate: int) -> Metadata:
    told, pictures, extras = NO_METADATA, [], []
    for kind, content in _blocks(file, start):
        if kind in (_COMMENTS, _PICTURE, *_EXTRAS):
            data = read_at(file, content.start, len(content))
            if kind == _COMMENTS:
                told = comments.read_comments(data, sample_rate)
            elif kind == _PICTURE:
                pictures.append(comments.read_picture(data))
            else:
                extras.append(Extra(FLAC, _EXTRAS[kind], data))
    return replace(told, pictures=(*pictures, *told.pictures), extras=tuple(extras))


def holds(metadata: Metadata) -> Metadata:
    """Less any picture that is too large for a block."""
    fitting = (each for each in metadata.pictures if len(comments.picture(each)) <= _MOST_BYTES)
    return replace(metadata, pictures=tuple(fitting))


def header(file: BinaryIO, start: int, metadata: Metadata, sample_rate: int) -> bytes:
    """All that comes before the file's frames, with this metadata in place of its own."""
    own = {
        kind: read_at(file, content.start, len(content))
        for kind, content in _blocks(file, start)
        if kind in (_STREAMINFO, _SEEKTABLE, _COMMENTS)
    }
    before = own.get(_COMMENTS, b"")
    own[_COMMENTS] = comments.comments(replace(metadata, pictures=()), sample_rate, before)
    if len(own[_COMMENTS]) > _MOST_BYTES:
        raise OSError("its tags are more than FLAC holds")
    kinds = {name: kind for kind, name in _EXTRAS.items()}
    blocks = [
        *own.items(),
        *((kinds[each.name], each.data) for each in metadata.extras if each.family == FLAC),
        *((_PICTURE, comments.picture(each)) for each in metadata.pictures),
    ]
    return b"fLaC" + b"".join(
        bytes([kind | _LAST * (number == len(blocks))]) + len(data).to_bytes(3) + data
        for number, (kind, data) in enumerate(blocks, 1)
    )


def _blocks(file: BinaryIO, start: int) -> Iterator[tuple[int, range]]:
    place = start + 4
    while len(head := read_at(file, place, 4)) == 4:
        yield head[0] & ~_LAST, range(place + 4, place := place + 4 + int.from_bytes(head[1:]))
        if head[0] & _LAST:
            return
