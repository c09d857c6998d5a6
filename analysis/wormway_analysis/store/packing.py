"""A small record as bytes, for the cache alone: a CRC, a line of JSON, and the arrays.

A library has thousands, and a snapshot's container takes several times as long to open.
"""

import json
import zlib
from typing import Any

import numpy as np

from wormway_analysis.snapshot.records import put_together, take_apart

_CRC_BYTES, _ALIGNMENT = 8, 8


def packed(record: object) -> bytes:
    plain, arrays = take_apart(record)
    places, pieces, size = {}, [], 0
    for name, array in arrays.items():
        places[name] = array.shape, array.dtype.str, size
        pieces.append(_aligned(array.tobytes()))
        size += len(pieces[-1])
    content = _aligned(json.dumps([plain, places]).encode(), b"\n") + b"".join(pieces)
    return zlib.crc32(content).to_bytes(_CRC_BYTES) + content


def unpacked(kind: Any, data: bytes) -> Any:
    """Raises ValueError if they are damaged."""
    if len(data) <= _CRC_BYTES or zlib.crc32(data[_CRC_BYTES:]) != int.from_bytes(
        data[:_CRC_BYTES]
    ):
        raise ValueError("its checksum is wrong")
    body = data.index(b"\n", _CRC_BYTES) + 1
    plain, places = json.loads(data[_CRC_BYTES:body])
    arrays = {
        name: np.ndarray(shape, dtype, data, body + at)
        for name, (shape, dtype, at) in places.items()
    }
    return put_together(kind, plain, arrays)


def _aligned(content: bytes, ending: bytes = b"") -> bytes:
    return content + b" " * (-(len(content) + len(ending)) % _ALIGNMENT) + ending
