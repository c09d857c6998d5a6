"""The chunks in which a WAV file keeps its metadata."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

from wormway_analysis.metadata.id3 import ID3, grouped, id3, read_id3
from wormway_analysis.metadata.model import (
    Cue,
    Extra,
    Metadata,
    Tag,
    Zone,
    bytes_of,
    pairs_in,
    text_of,
)

Chunk = tuple[bytes, bytes]
"""Its name, and its content."""

WAV = "WAV"
MIDDLE_C = 60

_INFO = pairs_in(
    "INAM=TITLE IART=ARTIST IPRD=ALBUM IPRT=TRACKNUMBER ITRK=TRACKNUMBER ICRD=DATE IGNR=GENRE "
    "ICMT=COMMENT ICOP=COPYRIGHT IENG=ENGINEER IKEY=KEYWORDS ISBJ=SUBJECT ISFT=ENCODER "
    "ISRC=SOURCE ISRF=SOURCEMEDIA ITCH=ENCODED_BY IMED=MEDIA ILNG=LANGUAGE ICMS=COMMISSIONED "
    "IARL=ARCHIVAL_LOCATION ISMP=TIMECODE"
)
_INFO_NAMES = {name: code.encode() for code, name in _INFO.items()}
_UNDERSTOOD = (b"smpl", b"inst", b"cue ", b"bext", b"iXML", b"id3 ", b"ID3 ")
_SAMPLER = struct.Struct("<8sIII8sII")  # maker, period, note, fraction, SMPTE, loops, more bytes
_LOOP = struct.Struct("<8xII8x")
_INSTRUMENT = struct.Struct("<BbbBBBB")
_CUE = struct.Struct("<II4s8xI")


def read_chunks(chunks: Sequence[Chunk], sample_rate: int) -> Metadata:
    """Of all but those that hold or measure the samples."""
    named, lists = dict(chunks), [data for name, data in chunks if name == b"LIST"]
    listed = {
        kind: [chunk for data in lists if data[:4] == kind for chunk in _within(data[4:])]
        for kind in (b"INFO", b"adtl")
    }
    tags = ((text_of(code), text_of(value)) for code, value in listed[b"INFO"])
    pitch = zone = None
    if len(instrument := named.get(b"inst", b"")) >= _INSTRUMENT.size:
        note, cents, *ranges = _INSTRUMENT.unpack_from(instrument)
        pitch, zone = note - cents / 100, Zone(*ranges)  # the cents correct it
    if len(sampler := named.get(b"smpl", b"")) >= _SAMPLER.size:
        _, _, note, fraction, *_ = _SAMPLER.unpack_from(sampler)
        if pitch is None or fraction or note != instrument[0]:
            pitch = note + fraction / 2**32
    own = Metadata(
        tags=tuple(Tag(_INFO.get(code, code), value) for code, value in tags if value),
        cues=_cues_in(named.get(b"cue ", b""), listed[b"adtl"]),
        pitch=pitch if pitch is not None and 0 <= pitch < 128 else None,
        zone=zone,
        bext=named.get(b"bext", b""),
        ixml=named.get(b"iXML", b""),
        extras=tuple(
            Extra(WAV, name.decode(), data)
            for name, data in chunks
            if name not in _UNDERSTOOD and not (name == b"LIST" and data[:4] in listed)
        ),
    )
    if not (tag := named.get(b"id3 ") or named.get(b"ID3 ")):
        return own
    richer = read_id3(tag, sample_rate)
    return replace(richer.beside(own), cues=own.cues or richer.cues)


def metadata_chunks(
    metadata: Metadata, sample_rate: int, loop: tuple[int, int] | None = None
) -> list[Chunk]:
    chunks = [(b"bext", metadata.bext), (b"iXML", metadata.ixml)]
    if loop or metadata.pitch is not None:
        chunks.append((b"smpl", with_loop(sampler_chunk(metadata.pitch, sample_rate), loop)))
    if metadata.zone and metadata.pitch is not None:
        ranges = astuple(metadata.zone)
        chunks.append((b"inst", _INSTRUMENT.pack(*note_and_detune(metadata.pitch), *ranges)))
    chunks += _cue_chunks([cue for cue in metadata.cues if cue.place + cue.length < 2**32])
    groups = {name.upper(): values for name, values in grouped(metadata).items()}
    info = [
        (_INFO_NAMES[name], bytes_of("; ".join(values)) + b"\0")
        for name, values in groups.items()
        if name in _INFO_NAMES
    ]
    chunks.append((b"LIST", b"INFO" + packed(info) if info else b""))
    has_frames = any(extra.family == ID3 for extra in metadata.extras)
    if metadata.pictures or has_frames or len(info) < len(metadata.tags):
        chunks.append((b"id3 ", id3(replace(metadata, cues=()), sample_rate, 0)))
    chunks += [
        (extra.name.encode(), extra.data) for extra in metadata.extras if extra.family == WAV
    ]
    return [chunk for chunk in chunks if chunk[1]]


def sampler_chunk(pitch: float | None, sample_rate: int) -> bytes:
    """With no loop. Its tuning can only go up, so a flat note counts from the one below."""
    note, fraction = divmod(round((MIDDLE_C if pitch is None else pitch) * 2**32), 2**32)
    return _SAMPLER.pack(b"", round(1e9 / sample_rate), note, fraction, b"", 0, 0)


def with_loop(sampler: bytes, loop: tuple[int, int] | None) -> bytes:
    """One forward loop that never ends, in place of any. The chunk names its last sample."""
    *fields, loops, _ = _SAMPLER.unpack_from(sampler.ljust(_SAMPLER.size, b"\0"))
    rest = sampler[_SAMPLER.size + loops * _LOOP.size :]
    points = _LOOP.pack(loop[0], loop[1] - 1) if loop else b""
    return _SAMPLER.pack(*fields, bool(loop), len(rest)) + points + rest


def note_and_detune(pitch: float) -> tuple[int, int]:
    """The nearest note, and the cents by which a sampler brings the sound to it."""
    note = min(math.floor(pitch + 0.5), 127)
    return note, round(100 * (note - pitch))


def packed(chunks: Sequence[Chunk], order: str = "<") -> bytes:
    """Each ends on an even byte."""
    return b"".join(
        struct.pack(f"{order}4sI", name, len(data)) + data + bytes(len(data) % 2)
        for name, data in chunks
    )


def _within(data: bytes) -> Iterator[Chunk]:
    place = 0
    while len(data) >= place + 8:
        name, size = struct.unpack_from("<4sI", data, place)
        yield name, data[place + 8 : (place := place + 8 + size)]
        place += size % 2 and data[place : place + 1] == b"\0"  # some writers don't pad


def _cues_in(points: bytes, notes: Sequence[Chunk]) -> tuple[Cue, ...]:
    about = {(name, int.from_bytes(data[:4], "little")): data[4:] for name, data in notes}
    count = min(int.from_bytes(points[:4], "little"), len(points[4:]) // _CUE.size)
    return tuple(
        Cue(
            offset or position,  # writers disagree on which of the two holds it
            int.from_bytes(about.get((b"ltxt", number), b"")[:4], "little"),
            *(text_of(about.get((kind, number), b"")) for kind in (b"labl", b"note")),
        )
        for number, position, _, offset in _CUE.iter_unpack(points[4 : 4 + count * _CUE.size])
    )


def _cue_chunks(cues: Sequence[Cue]) -> list[Chunk]:
    points, notes = b"", []
    for number, cue in enumerate(cues, 1):
        points += _CUE.pack(number, cue.place, b"data", cue.place)
        if cue.length:
            notes.append((b"ltxt", struct.pack("<II4s8x", number, cue.length, b"rgn ")))
        for kind, text in ((b"labl", cue.label), (b"note", cue.note)):
            notes += [(kind, struct.pack("<I", number) + bytes_of(text) + b"\0")] * bool(text)
    return [
        (b"cue ", points and struct.pack("<I", len(cues)) + points),
        (b"LIST", b"adtl" + packed(notes) if notes else b""),
    ]
