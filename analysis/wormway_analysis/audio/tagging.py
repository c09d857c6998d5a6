"""Putting metadata, a loop and a layout into each format, as far as it can hold them."""

import os
import struct
from dataclasses import replace
from typing import BinaryIO

from wormway_analysis.audio import flac, headers, ogg
from wormway_analysis.audio.describe import AMBISONIC_TAGS
from wormway_analysis.audio.formats import AIFF, FLAC, MP3, OGG, WAV, Format
from wormway_analysis.audio.splice import Piece, copy_pieces
from wormway_analysis.channels.layouts import AUX, Layout, layout_named, mask_of, name_of, usual
from wormway_analysis.metadata import aiff_chunks, broadcast, comments, id3
from wormway_analysis.metadata.edits import without_loop
from wormway_analysis.metadata.model import Metadata, Tag
from wormway_analysis.metadata.wav_chunks import Chunk, packed

Loop = tuple[int, int]
"""Its first sample, and the first after it."""

_FAMILIES = {WAV: ("WAV", id3.ID3), AIFF: ("AIFF", id3.ID3), FLAC: ("FLAC",), MP3: (id3.ID3,)}
_MOST_CUES = {
    **dict.fromkeys((FLAC, OGG), comments.MOST_CHAPTERS),
    AIFF: aiff_chunks.MOST_MARKERS,
    MP3: id3.MOST_CHAPTERS,
}
_OF_AIFF_SAMPLES = (b"FVER", b"COMM", b"CHAN", b"SSND")
_BY_BITMAP = 1 << 16  # Core Audio's tag for a layout that is given as WAV's mask


def naming_layout(metadata: Metadata, layout: Layout, channels: int, chosen: Format) -> Metadata:
    """With what the format needs, beyond its header, to say what the channels are."""
    metadata = broadcast.agreeing_with(metadata, layout, channels)
    if not layout or (channels <= 2 and layout == usual(channels)):
        return metadata
    if chosen is WAV:
        return metadata if mask_of(layout) else broadcast.with_track_list(metadata, layout)
    tags = []
    if chosen is FLAC and layout != flac.implied_layout(channels):
        tags.append(Tag(broadcast.MASK_TAG, f"0x{mask_of(layout):04X}"))
    if not _holds_layout(layout, chosen):
        tags.append(Tag(broadcast.LAYOUT_TAG, name_of(layout)))
    return replace(metadata, tags=(*metadata.tags, *tags))


def not_held(metadata: Metadata, layout: Layout, chosen: Format) -> list[str]:
    """In words."""
    cues, is_for_samplers = metadata.cues, chosen in (WAV, AIFF)
    most = _MOST_CUES.get(chosen, len(cues))
    others = (each.name for each in metadata.extras if each.family not in _FAMILIES.get(chosen, ()))
    names = ", ".join(dict.fromkeys(name.strip() for name in others))
    losses = {
        "root note and tuning": metadata.pitch is not None and not is_for_samplers,
        "range of keys": metadata.zone and not is_for_samplers,
        f"cues after the first {most}": len(cues) > most,
        "cues' lengths": chosen is not WAV and any(cue.length for cue in cues),
        "cues' notes": not is_for_samplers and any(cue.note for cue in cues),
        "BWF data": metadata.bext and chosen is not WAV,
        "iXML": metadata.ixml and not is_for_samplers,
        "pictures over 16 MB": chosen is FLAC and flac.holds(metadata) != metadata,
        f"other data ({names})": names,
    }
    lost = [words for words, is_lost in losses.items() if is_lost]
    if layout and not _holds_layout(layout, chosen):
        lost.append(f"layout ({name_of(layout)}), except in a tag that only Wormway reads")
    return lost


def copy_tagged(
    file: BinaryIO,
    out: BinaryIO,
    chosen: Format,
    metadata: Metadata,
    sample_rate: int,
    samples: int,
    loop: Loop | None,
    layout: Layout = (),
) -> None:
    """An AIFF, FLAC, Ogg or MP3 file with other metadata. Its audio is not decoded."""
    (start, _), size = headers.signature(file), file.seek(0, os.SEEK_END)
    metadata = without_loop(metadata)
    if loop and chosen is not AIFF:
        tags = Tag("LOOPSTART", str(loop[0])), Tag("LOOPLENGTH", str(loop[1] - loop[0]))
        metadata = replace(metadata, tags=(*metadata.tags, *tags))
    if chosen is OGG:
        ogg.copy_vorbis(file, start, out, lambda own: comments.comments(metadata, sample_rate, own))
    elif chosen is FLAC:
        frames = range(flac.frames_start(file, start), headers.before_tags(file))
        copy_pieces(
            file, [flac.header(file, start, flac.holds(metadata), sample_rate), frames], out
        )
    elif chosen is MP3:
        copy_pieces(file, [id3.id3(metadata, sample_rate, samples), range(start, size)], out)
    else:
        chunks = [
            *_core_audio_layout(layout),
            *aiff_chunks.metadata_chunks(metadata, sample_rate, loop),
        ]
        copy_pieces(file, _aiff_with(file, start, chunks), out)


def _aiff_with(file: BinaryIO, start: int, chunks: list[Chunk]) -> list[Piece]:
    pieces: list[Piece] = [range(start + 8, start + 12)]
    for name, content in headers.chunks_of(file, start):
        if name in _OF_AIFF_SAMPLES:
            pieces += [struct.pack(">4sI", name, len(content)), content, bytes(len(content) % 2)]
    pieces.append(packed(chunks, ">"))
    return [struct.pack(">4sI", b"FORM", sum(map(len, pieces))), *pieces]


def _core_audio_layout(layout: Layout) -> list[Chunk]:
    if not layout or (len(layout) <= 2 and layout == usual(len(layout))):
        return []
    for tag, name in AMBISONIC_TAGS.items():
        if layout == layout_named(name, len(layout)) and (name != "fuma" or len(layout) == 4):
            return [(b"CHAN", struct.pack(">HH8x", tag, len(layout)))]
    return [(b"CHAN", struct.pack(">II4x", _BY_BITMAP, mask))] if (mask := mask_of(layout)) else []


def _holds_layout(layout: Layout, chosen: Format) -> bool:
    """So that other programs know it too."""
    if chosen is WAV or (len(layout) <= 2 and layout == usual(len(layout))):
        return True
    if chosen is AIFF:
        return bool(_core_audio_layout(layout))
    if chosen is FLAC:
        return bool(mask_of(layout)) or set(layout) == {AUX}
    return layout in (usual(len(layout)), flac.implied_layout(len(layout)))
