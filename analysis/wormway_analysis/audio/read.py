"""Reading any audio file. Its content chooses the decoder; its name plays no part."""

import contextlib
import functools
import io
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
from numpy.typing import DTypeLike

from wormway_analysis.audio import containers, describe, headers
from wormway_analysis.audio.faults import (
    CUT_SHORT,
    LEFT_OVER,
    PART_LEFT_OUT,
    UNFINISHED,
    UnreadableFile,
)
from wormway_analysis.audio.joins import joined_parts, left_over, mp3_parts
from wormway_analysis.audio.ogg import chain_links
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.splice import Piece, Splice
from wormway_analysis.audio.takes import Block, Laid, Take, gather, lay_end_to_end, with_layout
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import warn
from wormway_analysis.base.limits import check_length, layout_fault
from wormway_analysis.channels.layouts import layout_named, misfit
from wormway_analysis.metadata.broadcast import layout_told
from wormway_analysis.metadata.edits import widest
from wormway_analysis.metadata.model import Metadata


@dataclass(frozen=True)
class Part:
    """A file; or one of several that were joined into one."""

    takes: list[Take]
    metadata: Metadata  # whose places are at the rate of its first take


def read_audio(path: str | os.PathLike[str]) -> tuple[Float32s, int]:
    """A file's audio, (channels, samples), and its rate. Warns of what it had to mend."""
    audio, sample_rate, *_ = read_laid(path)
    return audio, sample_rate


def read_laid(path: str | os.PathLike[str]) -> Laid:
    """As `read_audio`, with the layout."""
    name = os.fspath(path)
    parts, faults = read_parts(name)
    for fault in faults:
        warn(f"{name} {fault}.")
    return lay_end_to_end(name, takes_of(parts))


def takes_of(parts: Sequence[Part]) -> list[Take]:
    return [take for part in parts for take in part.takes]


def read_parts(
    name: str, *, is_source: bool = False, layout: str | None = None, dtype: DTypeLike = np.float32
) -> tuple[list[Part], list[str]]:
    """A file's contents, and what was wrong with it, in words that follow its name.

    `layout` overrules the file's own, if it is one for so many channels.
    """
    path = Path(name)
    faults: list[str] = []
    parts: list[Part] = []
    try:
        if path.exists() and not path.is_file():
            raise UnreadableFile(name, "is not an ordinary file")
        if not path.stat().st_size:
            raise UnreadableFile(name, "is empty")
        with path.open("rb") as file:
            spans, held = joined_parts(file), 0
        for span in spans:
            with _opened(path, span) as file:
                decodings = (
                    gather(name, _checked(name, blocks) if is_source else blocks, dtype)
                    for blocks in _decodings(path, span, file, faults)
                )
                if takes := next(filter(None, decodings), None):
                    parts.append(_described(path, span, file, takes, layout))
                    held += sum(take.samples for take in takes)
                    check_length(name, takes[0].sample_rate, takes[0].channels, held)
    except OSError as error:
        raise UnreadableFile(name, f"can't be read: {error.strerror}") from error
    if not parts:
        raise UnreadableFile(name, "holds no audio that can be decoded")
    # The header and the decoder often see the same damage, so the first to tell of it is enough.
    faults = faults[:1] + repair([page for take in takes_of(parts) for page in take.pages])
    if len(parts) < len(spans):
        faults.append(PART_LEFT_OUT.format(len(spans) - len(parts), len(spans)))
    faults += filter(None, [misfit(layout, parts[0].takes[0].channels)])
    if not (faults or layout) and len(takes_of(parts)) == 1:
        parts = [replace(parts[0], metadata=replace(parts[0].metadata, is_one_whole_file=True))]
    return parts, faults


@contextlib.contextmanager
def _opened(path: Path, span: range) -> Iterator[BinaryIO]:
    with path.open("rb") as file:
        is_whole = span == range(path.stat().st_size)
        yield file if is_whole else cast(BinaryIO, io.BufferedReader(Splice(file, [span])))


def _described(
    path: Path, span: range, file: BinaryIO, takes: list[Take], asked: str | None
) -> Part:
    metadata = describe.metadata_of(path, span, file, takes[0].sample_rate)
    encoding = functools.reduce(widest, (take.encoding for take in takes))
    named = []
    for take in takes:
        stated = describe.stated_layout(path, span, file, take.channels)
        told = layout_told(metadata, take.channels, stated, take.layout)
        named.append(with_layout(take, layout_named(asked or "", take.channels) or told))
    return Part(named, replace(metadata, encoding=encoding))


def _checked(name: str, blocks: Iterator[Block]) -> Iterator[Block]:
    """Refuse a rate or channels that no source may have, before the rest is decoded."""
    for block in blocks:
        if fault := layout_fault(block.sample_rate, len(block.audio)):
            raise UnreadableFile(name, fault)
        yield block


def _decodings(
    path: Path, span: range, file: BinaryIO, faults: list[str]
) -> Iterator[Iterator[Block]]:
    """Ways to decode a part, best first. The first that gives any audio is taken."""
    from wormway_analysis.audio import ffmpeg, libsndfile

    def by_libsndfile(pieces: Sequence[Piece]) -> Iterator[Block]:
        placed = [span[p.start : p.stop] if isinstance(p, range) else p for p in pieces]
        return libsndfile.decode_pieces(path, faults, placed)

    def by_ffmpeg(first: int, end: int, **options: bool) -> Iterator[Block]:
        own = span[first:end]
        return ffmpeg.decode(path, faults, own.start, own.stop, **options)

    (start, head), size = headers.signature(file), len(span)
    is_plain = headers.UNCOMPRESSED.match(head)
    fault, links = headers.length_fault(file, start), chain_links(file, start)
    if not (is_plain or links) and containers.is_cut_short(file, start):
        fault = CUT_SHORT
    stated = containers.stated_end(file, start)
    if stated and not (fault or links) and stated < size and (count := left_over(file, stated)):
        fault = None if head.startswith((b"RIF", b"FORM")) and is_plain else LEFT_OVER.format(count)
    faults.extend(filter(None, [fault, *(link.fault for link in links)]))

    if fault == UNFINISHED:  # FFmpeg would swap the bytes of a big-endian WAV
        endless = headers.without_length(file, start)
        yield by_libsndfile(endless) if endless else by_ffmpeg(start, size, ignore_length=True)
    if is_plain and not headers.is_mpeg_in_wav(file, start):
        yield by_libsndfile([range(size)])
        yield by_libsndfile(headers.bare_wav(file, start))
    # FFmpeg gets the length of short Vorbis streams wrong, but is better at broken ones.
    yield itertools.chain.from_iterable(
        by_libsndfile([range(link.start, link.end)])
        if link.is_vorbis and not link.fault
        else by_ffmpeg(link.start, link.end)
        for link in links
    )
    yield itertools.chain.from_iterable(by_ffmpeg(p.start, p.stop) for p in mp3_parts(file, start))
    # FFmpeg takes a tag for damage, and before version 8 it then loses a FLAC's last frame.
    yield by_ffmpeg(start, headers.before_tags(file), fills_it=stated is None and not is_plain)
