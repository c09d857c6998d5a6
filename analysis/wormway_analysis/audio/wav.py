"""Writing 32-bit float WAV. libsndfile would add a timestamp, and soundfile can't add a loop."""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wormway_analysis.arrays import Float32s

_MAX_RIFF_BYTES = 0xFFFFFFFF
_SEE_DS64 = 0xFFFFFFFF
_IEEE_FLOAT, _EXTENSIBLE = 3, 0xFFFE
_IEEE_FLOAT_GUID = bytes.fromhex("0300000000001000800000aa00389b71")
_MIDDLE_C = 60


def write_wav(
    path: Path,
    blocks: Iterable[Float32s],
    sample_rate: int,
    channels: int,
    samples: int,
    loop: tuple[int, int] | None,
) -> None:
    """Write blocks that hold `samples` in all."""
    with path.open("wb") as file:
        file.write(wav_header(sample_rate, channels, samples, loop))
        for block in blocks:
            file.write(np.ascontiguousarray(block.T, "<f4").data)


def wav_header(
    sample_rate: int,
    channels: int,
    samples: int,
    loop: tuple[int, int] | None = None,
    *,
    may_grow: bool = False,
) -> bytes:
    """All that comes before the samples: RIFF, or RF64 where they pass 4 GB.

    One that `may_grow` is of the same length either way, so it can be written again in place.
    """
    chunks = _format_chunk(sample_rate, channels)
    chunks += _chunk(b"fact", struct.pack("<I", min(samples, _SEE_DS64)))
    if loop is not None:
        chunks += _sampler_chunk(sample_rate, *loop)
    data_bytes = 4 * channels * samples
    riff_bytes = len(b"WAVE") + len(chunks) + 8 + data_bytes
    sizes = struct.Struct("<QQQI")
    room = _chunk(b"JUNK", bytes(sizes.size)) if may_grow else b""
    if (size := riff_bytes + len(room)) <= _MAX_RIFF_BYTES:
        return _tag(b"RIFF", size) + b"WAVE" + room + chunks + _tag(b"data", data_bytes)
    ds64 = _chunk(b"ds64", sizes.pack(riff_bytes + 8 + sizes.size, data_bytes, samples, 0))
    return _tag(b"RF64", _SEE_DS64) + b"WAVE" + ds64 + chunks + _tag(b"data", _SEE_DS64)


def _format_chunk(sample_rate: int, channels: int) -> bytes:
    layout = struct.pack(
        "<HIIHH", channels, sample_rate, 4 * channels * sample_rate, 4 * channels, 32
    )
    if channels <= 2:
        return _chunk(b"fmt ", struct.pack("<H", _IEEE_FLOAT) + layout + struct.pack("<H", 0))
    # A speaker mask of 0: the channels are outputs, and say nothing of where speakers stand.
    extension = struct.pack("<HHI", 22, 32, 0) + _IEEE_FLOAT_GUID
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
