"""Writing WAV. libsndfile would add a timestamp, and soundfile can't add a loop."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.audio import headers
from wormway_analysis.audio.splice import Piece, copy_pieces, read_at
from wormway_analysis.channels.layouts import Layout, layout_named, mask_of, usual
from wormway_analysis.metadata.model import FLOAT, Encoding
from wormway_analysis.metadata.wav_chunks import Chunk, packed, sampler_chunk, with_loop

EXTENSIBLE = 0xFFFE
B_FORMAT_GUID = bytes.fromhex("00002107d3118644c8c1ca000000")  # all but the encoding's two bytes

_MAX_RIFF_BYTES = 0xFFFFFFFF
_SEE_DS64 = 0xFFFFFFFF
_MOST_CUE_BYTES = 1 << 12
_PCM, _IEEE_FLOAT = 1, 3
_USUAL_GUID = bytes.fromhex("000000001000800000aa00389b71")
_DS64 = struct.Struct("<QQQI")


def write_wav(
    path: Path,
    header: bytes,
    blocks: Iterable[NDArray[Any]],
    encoding: Encoding,
    trailer: bytes = b"",
) -> None:
    """The blocks are floats, or what `as_integers` makes of them."""
    width = encoding.bits // 8
    with path.open("wb") as file:
        file.write(header)
        for block in blocks:
            if encoding.is_float:
                file.write(np.ascontiguousarray(block.T, f"<f{width}").data)
            else:
                words = np.ascontiguousarray(block.T, "<i4").view(np.uint8).reshape(-1, 4)
                unsigned = np.uint8(0x80 if width == 1 else 0)
                file.write((words[:, 4 - width :] ^ unsigned).tobytes())
        file.write(bytes(file.tell() % 2))  # a chunk ends on an even byte
        file.write(trailer)


def front_and_trailer(chunks: Sequence[Chunk]) -> tuple[list[Chunk], bytes]:
    """Many cues go after the samples, which libsndfile would otherwise fail to find."""
    cues = [c for c in chunks if c[0] == b"cue " or (c[0], c[1][:4]) == (b"LIST", b"adtl")]
    cues *= len(packed(cues)) > _MOST_CUE_BYTES
    return [chunk for chunk in chunks if chunk not in cues], packed(cues)


def wav_header(
    sample_rate: int,
    channels: int,
    samples: int,
    encoding: Encoding = FLOAT,
    layout: Layout = (),
    metadata: Sequence[Chunk] = (),
    *,
    may_grow: bool = False,
    trailer: bytes = b"",
) -> bytes:
    """All that comes before the samples: RIFF, or RF64 where they pass 4 GB.

    One that `may_grow` is of the same length either way, so it can be written again in place.
    """
    own = [(b"fmt ", _format(sample_rate, channels, encoding, layout))]
    own += [(b"fact", struct.pack("<I", min(samples, _SEE_DS64)))] * encoding.is_float
    chunks, data_bytes = packed([*own, *metadata]), encoding.bits // 8 * channels * samples
    riff_bytes = len(b"WAVE") + len(chunks) + 8 + data_bytes + data_bytes % 2 + len(trailer)
    room = packed([(b"JUNK", bytes(_DS64.size))] * may_grow)
    if (size := riff_bytes + len(room)) <= _MAX_RIFF_BYTES:
        return _tag(b"RIFF", size) + b"WAVE" + room + chunks + _tag(b"data", data_bytes)
    ds64 = packed([(b"ds64", _DS64.pack(riff_bytes + 8 + _DS64.size, data_bytes, samples, 0))])
    return _tag(b"RF64", _SEE_DS64) + b"WAVE" + ds64 + chunks + _tag(b"data", _SEE_DS64)


def copy_with_loop(
    file: BinaryIO, out: BinaryIO, sample_rate: int, pitch: float | None, loop: tuple[int, int]
) -> None:
    """Every chunk as it is, understood or not, but for the loops in the sampler's."""
    pieces: list[Piece] = []
    sampler = sampler_chunk(pitch, sample_rate)
    for name, content in headers.chunks_of(file, 0):
        if name == b"smpl":
            sampler = read_at(file, content.start, len(content))
        else:
            size = _tag(name, min(len(content), _SEE_DS64))
            pieces += [size, content, bytes(len(content) % 2)]
    pieces.append(packed([(b"smpl", with_loop(sampler, loop))]))
    riff_bytes, magic = len(b"WAVE") + sum(map(len, pieces)), read_at(file, 0, 4)
    if magic == b"RIFF" and riff_bytes > _MAX_RIFF_BYTES:
        raise OSError("the loop would take it past WAV's 4 GB")
    head = _tag(magic, riff_bytes if magic == b"RIFF" else _SEE_DS64) + b"WAVE"
    copy_pieces(file, [head, *pieces], out)
    if read_at(file, 12, 4) == b"ds64":
        out.seek(20)
        out.write(riff_bytes.to_bytes(8, "little"))


def _format(sample_rate: int, channels: int, encoding: Encoding, layout: Layout) -> bytes:
    kind = struct.pack("<H", _IEEE_FLOAT if encoding.is_float else _PCM)
    width = encoding.bits // 8 * channels
    sizes = struct.pack("<HIIHH", channels, sample_rate, width * sample_rate, width, encoding.bits)
    if channels <= 2 and layout in ((), usual(channels)):
        return kind + sizes + bytes(2 * encoding.is_float)
    guid = B_FORMAT_GUID if layout and layout == layout_named("fuma", channels) else _USUAL_GUID
    extension = struct.pack("<HHI", 22, encoding.bits, mask_of(layout)) + kind + guid
    return struct.pack("<H", EXTENSIBLE) + sizes + extension


def _tag(name: bytes, size: int) -> bytes:
    return name + struct.pack("<I", size)
