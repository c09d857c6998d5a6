"""What one file says of itself: its metadata, and the layout that its header states."""

import contextlib
import re
import struct
from pathlib import Path
from typing import BinaryIO

from wormway_analysis.audio import flac, headers, ogg
from wormway_analysis.audio.containers import stated_end
from wormway_analysis.audio.splice import read_at
from wormway_analysis.audio.wav import B_FORMAT_GUID, EXTENSIBLE
from wormway_analysis.channels.layouts import Layout, from_mask, layout_named
from wormway_analysis.metadata import aiff_chunks, comments, id3, wav_chunks
from wormway_analysis.metadata.model import (
    FRONT_COVER,
    NO_METADATA,
    Cue,
    Extra,
    Metadata,
    Picture,
    Tag,
)

AMBISONIC_TAGS = {107: "fuma", 190: "ambix", 191: "n3d"}  # among Core Audio's layouts

WAV, AIFF = re.compile(b"(RIFF|RF64|BW64)....WAVE", re.S), re.compile(b"FORM....AIF", re.S)
# Chunks that hold the samples, measure them, or are only room.
_OF_THE_SAMPLES = re.compile(
    b"fmt |data|fact|ds64|COMM|SSND|FVER|CHAN|PEAK|levl|MD5 |(?i:junk|pad |fllr)"
)
_COMMENT_MARKS = (ogg.VORBIS_COMMENTS, b"OpusTags")
_OF_THE_CONTAINER = re.compile(
    "major_brand|minor_version|compatible_brands|handler_name|vendor_id|itunsmpb|itunpgap|duration"
    "|gapless_playback|_statistics_.*|number_of_.*|bps|wmfsdk.*|isvbr|deviceconformancetemplate",
    re.IGNORECASE,
)
_VORBIS_NAMES = {"TRACK": "TRACKNUMBER", "DISC": "DISCNUMBER", "ALBUM_ARTIST": "ALBUMARTIST"}
_UNREADABLE = Metadata(extras=(Extra("", "damaged metadata", b""),))


def metadata_of(path: Path, part: range, file: BinaryIO, sample_rate: int) -> Metadata:
    """`file` is that part of `path`. Damage here never keeps the audio from being read."""
    start, head = headers.signature(file)
    try:
        own = _own_metadata(file, start, head, sample_rate)
        places = (0, stated_end(file, start)) if WAV.match(head) else (0,)
        tags = [_id3_at(file, place, sample_rate) for place in places if place is not None]
    except (struct.error, ValueError, IndexError):
        own, tags = None, [_UNREADABLE]
    if own is None:
        is_tagged_mp3 = tags[0].tags and head.startswith(b"\xff")
        own = NO_METADATA if is_tagged_mp3 else _by_ffmpeg(path, part[start:], sample_rate)
    for tag in tags:
        own = own.beside(tag)
    return own


def stated_layout(path: Path, part: range, file: BinaryIO, channels: int) -> Layout:
    """Of the formats that libsndfile decodes, since it doesn't tell."""
    start, head = headers.signature(file)
    if WAV.match(head):
        found = dict(headers.chunks_of(file, start)).get(b"fmt ", range(0))
        content = read_at(file, found.start, min(len(found), 40))
        if int.from_bytes(content[:2], "little") != EXTENSIBLE:
            return ()
        if content[26:] == B_FORMAT_GUID:
            return layout_named("fuma", channels)
        return from_mask(int.from_bytes(content[20:24], "little"), channels)
    if channels <= 2 or not headers.UNCOMPRESSED.match(head):
        return ()
    if kind := AMBISONIC_TAGS.get(_core_audio_tag(file, start)):
        return layout_named(kind, channels)
    from wormway_analysis.audio import ffmpeg

    if (container := ffmpeg.opened(path, part.start + start, part.stop)) is None:
        return ()
    with container:
        stream = ffmpeg.main_stream(container)
        layout = ffmpeg.layout_of(stream.codec_context.layout) if stream else ()
    return layout if len(layout) == channels else ()


def _own_metadata(file: BinaryIO, start: int, head: bytes, sample_rate: int) -> Metadata | None:
    if WAV.match(head) or AIFF.match(head):
        found = headers.chunks_of(file, start)
        if headers.length_fault(file, start):  # then what follows the samples is more of them
            names = [name for name, _ in found]
            found = found[: names.index(b"data" if WAV.match(head) else b"SSND")]
        chunks = [
            (name, read_at(file, content.start, len(content)))
            for name, content in found
            if not _OF_THE_SAMPLES.fullmatch(name)
        ]
        read = wav_chunks.read_chunks if WAV.match(head) else aiff_chunks.read_chunks
        return read(chunks, sample_rate)
    if head.startswith(b"fLaC"):
        return flac.read_metadata(file, start, sample_rate)
    if head.startswith(b"OggS"):
        packet = ogg.header_packets(file, start, 2)[-1]
        for mark in filter(packet.startswith, _COMMENT_MARKS):
            return comments.read_comments(packet.removeprefix(mark), sample_rate)
    return None


def _id3_at(file: BinaryIO, place: int, sample_rate: int) -> Metadata:
    if not re.fullmatch(rb"ID3[\2-\4].{6}", head := read_at(file, place, 10), re.DOTALL):
        return NO_METADATA
    return id3.read_id3(read_at(file, place, id3.size_of(head)), sample_rate)


def _core_audio_tag(file: BinaryIO, start: int) -> int:
    """The kind of layout in an AIFF's or a CAF's chunk of channels, or 0."""
    if read_at(file, start, 4) != b"caff":
        found = dict(headers.chunks_of(file, start)).get(b"CHAN")
        return int.from_bytes(read_at(file, found.start, 2)) if found else 0
    place = start + 8
    while len(head := read_at(file, place, 14)) == 14 and not any(head[4:7]):
        if head.startswith(b"chan"):
            return int.from_bytes(head[12:])
        place += 12 + int.from_bytes(head[4:12])
    return 0


def _by_ffmpeg(path: Path, part: range, sample_rate: int) -> Metadata:
    import av

    from wormway_analysis.audio import ffmpeg

    if (container := ffmpeg.opened(path, part.start, part.stop)) is None:
        return NO_METADATA
    with container:
        stream = ffmpeg.main_stream(container)
        told = dict(stream.metadata if stream else {}) | dict(container.metadata)
        tags = (
            Tag(_VORBIS_NAMES.get(name.upper(), name.upper()), value)
            for name, value in told.items()
            if value
            and not _OF_THE_CONTAINER.fullmatch(name)
            and (name, value) != ("language", "und")
        )
        cues = tuple(
            Cue(
                max(round(each["start"] * (each["time_base"] or 0) * sample_rate), 0),
                label=each["metadata"].get("title", ""),
            )
            for each in getattr(container, "chapters", list)()  # from PyAV 16
        )
        covers = list(filter(ffmpeg.is_a_cover, container.streams.video))
        pictures = []
        with contextlib.suppress(av.FFmpegError):
            for _, packet in zip(covers, container.demux(covers), strict=False):
                mime = "image/png" if bytes(packet).startswith(b"\x89PNG") else "image/jpeg"
                pictures.append(Picture(FRONT_COVER, mime, "", bytes(packet)))
        return Metadata(tags=tuple(tags), pictures=tuple(pictures), cues=cues)
