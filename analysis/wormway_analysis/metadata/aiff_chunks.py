"""The chunks in which an AIFF file keeps its metadata."""

import struct
from collections.abc import Sequence
from dataclasses import replace

from wormway_analysis.metadata.id3 import ID3, grouped, id3, read_id3
from wormway_analysis.metadata.model import Cue, Extra, Metadata, Tag, Zone, bytes_of, text_of
from wormway_analysis.metadata.wav_chunks import MIDDLE_C, Chunk, note_and_detune

AIFF = "AIFF"
MOST_MARKERS = 2**15 - 3  # and the loop's two

_TEXTS = {b"NAME": "TITLE", b"AUTH": "ARTIST", b"(c) ": "COPYRIGHT", b"ANNO": "COMMENT"}
_UNDERSTOOD = (*_TEXTS, b"INST", b"MARK", b"COMT", b"iXML", b"ID3 ", b"id3 ")
# The note and its detuning; ranges of notes and velocities; gain; the sustain and release loops.
_INSTRUMENT = struct.Struct(">Bb4Bh3h3h")
_FORWARD = 1


def read_chunks(chunks: Sequence[Chunk], sample_rate: int) -> Metadata:
    """Of all but those that hold or measure the samples."""
    named = dict(chunks)
    cues, pitch, zone = _markers_in(named.get(b"MARK", b"")), None, None
    tags = [Tag(_TEXTS[name], text_of(data)) for name, data in chunks if name in _TEXTS]
    for marker, text in _comments_in(named.get(b"COMT", b"")):
        if marker in cues:
            cues[marker] = replace(cues[marker], note=text)
        else:
            tags.append(Tag("COMMENT", text))
    if len(instrument := named.get(b"INST", b"")) >= _INSTRUMENT.size:
        note, cents, *fields = _INSTRUMENT.unpack_from(instrument)
        pitch, zone = note - cents / 100, Zone(max(-128, min(fields[4], 127)), *fields[:4])
        for mode, *markers in (fields[5:8], fields[8:]):
            cues = {number: cue for number, cue in cues.items() if not (mode and number in markers)}
    own = Metadata(
        tags=tuple(tag for tag in tags if tag.value),
        cues=tuple(cues.values()),
        pitch=pitch if pitch is not None and 0 <= pitch < 128 else None,
        zone=None if zone == Zone() else zone,
        ixml=named.get(b"iXML", b""),
        extras=tuple(Extra(AIFF, n.decode(), data) for n, data in chunks if n not in _UNDERSTOOD),
    )
    if not (tag := named.get(b"ID3 ") or named.get(b"id3 ")):
        return own
    richer = read_id3(tag, sample_rate)
    return replace(richer.beside(own), cues=own.cues or richer.cues)


def metadata_chunks(
    metadata: Metadata, sample_rate: int, loop: tuple[int, int] | None
) -> list[Chunk]:
    groups = {name.upper(): values for name, values in grouped(metadata).items()}
    chunks = [
        (code, bytes_of("; ".join(groups[name]))) for code, name in _TEXTS.items() if name in groups
    ]
    has_frames = any(extra.family == ID3 for extra in metadata.extras)
    if metadata.tags or metadata.pictures or has_frames:  # music players read only these
        chunks.append((b"ID3 ", id3(replace(metadata, cues=()), sample_rate, 0)))
    cues = [cue for cue in metadata.cues if cue.place < 2**32][:MOST_MARKERS]
    sustain = (_FORWARD, len(cues) + 1, len(cues) + 2) if loop else (0, 0, 0)
    if loop:
        cues += [Cue(loop[0], label="beg loop"), Cue(loop[1], label="end loop")]
    chunks += _marker_chunks(cues)
    if loop or metadata.pitch is not None:
        zone = metadata.zone or Zone()
        root = note_and_detune(MIDDLE_C if metadata.pitch is None else metadata.pitch)
        ranges = zone.low_note, zone.high_note, zone.low_velocity, zone.high_velocity
        chunks.append((b"INST", _INSTRUMENT.pack(*root, *ranges, zone.gain_db, *sustain, 0, 0, 0)))
    chunks.append((b"iXML", metadata.ixml))
    chunks += [(each.name.encode(), each.data) for each in metadata.extras if each.family == AIFF]
    return [chunk for chunk in chunks if chunk[1]]


def _markers_in(data: bytes) -> dict[int, Cue]:
    cues, place = {}, 2
    for _ in range(int.from_bytes(data[:2])):
        number, position, size = struct.unpack_from(">hIB", data, place)
        cues[number] = Cue(position, label=text_of(data[place + 7 : place + 7 + size]))
        place += 7 + (size | 1)
    return cues


def _comments_in(data: bytes) -> list[tuple[int, str]]:
    comments, place = [], 2
    for _ in range(int.from_bytes(data[:2])):
        marker, size = struct.unpack_from(">4xhH", data, place)
        comments.append((marker, text_of(data[place + 8 : place + 8 + size])))
        place += 8 + size + size % 2
    return comments


def _marker_chunks(cues: Sequence[Cue]) -> list[Chunk]:
    markers, notes = [], []
    for number, cue in enumerate(cues, 1):
        label, note = bytes_of(cue.label)[:255], bytes_of(cue.note)[: 2**16 - 2]
        markers.append(struct.pack(f">hIB{len(label) | 1}s", number, cue.place, len(label), label))
        if note:
            notes.append(struct.pack(f">4xhH{len(note) + len(note) % 2}s", number, len(note), note))
    lists = ((b"MARK", markers), (b"COMT", notes))
    return [(name, len(items).to_bytes(2) + b"".join(items)) for name, items in lists if items]
