"""Writing WAV. libsndfile would add a timestamp, and soundfile can't add a loop."""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wormway_analysis.arrays import Float32s, Int32s
from wormway_analysis.audio.depth import FLOAT_BITS

_MAX_RIFF_BYTES = 0xFFFFFFFF
_SEE_DS64 = 0xFFFFFFFF
_PCM, _IEEE_FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_REST_OF_GUID = bytes.fromhex("000000001000800000aa00389b71")
_MIDDLE_C = 60


def write_wav(
    path: Path,
    blocks: Iterable[Float32s | Int32s],
    sample_rate: int,
    channels: int,
    samples: int,
    loop: tuple[int, int] | None,
    bits: int = FLOAT_BITS,
) -> None:
    """Write blocks that hold `samples` in all: floats, or what `as_integers` makes of them."""
    with path.open("wb") as file:
        file.write(wav_header(sample_rate, channels, samples, loop, bits=bits))
        for block in blocks:
            if bits == FLOAT_BITS:
                file.write(np.ascontiguousarray(block.T, "<f4").data)
            else:
                words = np.ascontiguousarray(block.T, "<i4").view(np.uint8).reshape(-1, 4)
                file.write(words[:, 4 - bits // 8 :].tobytes())
        file.write(bytes(file.tell() % 2))  # a chunk ends on an even byte


def wav_header(
    sample_rate: int,
    channels: int,
    samples: int,
    loop: tuple[int, int] | None = None,
    *,
    bits: int = FLOAT_BITS,
    may_grow: bool = False,
) -> bytes:
    """All that comes before the samples: RIFF, or RF64 where they pass 4 GB.

    One that `may_grow` is of the same length either way, so it can be written again in place.
    """
    chunks = _format_chunk(sample_rate, channels, bits)
    if bits == FLOAT_BITS:
        chunks += _chunk(b"fact", struct.pack("<I", min(samples, _SEE_DS64)))
    if loop is not None:
        chunks += _sampler_chunk(sample_rate, *loop)
    data_bytes = bits // 8 * channels * samples
    riff_bytes = len(b"WAVE") + len(chunks) + 8 + data_bytes + data_bytes % 2
    sizes = struct.Struct("<QQQI")
    room = _chunk(b"JUNK", bytes(sizes.size)) if may_grow else b""
    if (size := riff_bytes + len(room)) <= _MAX_RIFF_BYTES:
        return _tag(b"RIFF", size) + b"WAVE" + room + chunks + _tag(b"data", data_bytes)
    ds64 = _chunk(b"ds64", sizes.pack(riff_bytes + 8 + sizes.size, data_bytes, samples, 0))
    return _tag(b"RF64", _SEE_DS64) + b"WAVE" + ds64 + chunks + _tag(b"data", _SEE_DS64)


def _format_chunk(sample_rate: int, channels: int, bits: int) -> bytes:
    is_float, width = bits == FLOAT_BITS, bits // 8 * channels
    encoding = struct.pack("<H", _IEEE_FLOAT if is_float else _PCM)
    layout = struct.pack("<HIIHH", channels, sample_rate, width * sample_rate, width, bits)
    if channels <= 2:
        return _chunk(b"fmt ", encoding + layout + (struct.pack("<H", 0) if is_float else b""))
    # A speaker mask of 0: the channels are outputs, and say nothing of where speakers stand.
    extension = struct.pack("<HHI", 22, bits, 0) + encoding + _REST_OF_GUID
    return _chunk(b"fmt ", struct.pack("<H", _EXTENSIBLE) + layout + extension)


def _sampler_chunk(sample_rate: int, start: int, end: int) -> bytes:
    """One forward loop that never ends. The chunk names the last sample inside the loop."""
    period_ns = round(1e9 / sample_rate)
    sampler = struct.pack("<8xII12xI4x", period_ns, _MIDDLE_C, 1)
    return _chunk(b"smpl", sampler + struct.pack("<8xII8x", start, end - 1))


def _chunk(name: bytes, content: bytes) -> bytes:
    return _tag(name, len(content)) + content


def _tag(name: bytes, size: int) -> bytes:
    return name + struct.pack("<I", size)
