"""Reading a text file, as any editor may have saved it."""

import json
import os
import re
from pathlib import Path

from wormway_analysis.base.errors import WormwayError

_HEAD_BYTES = 1 << 16


def read_text(path: str | os.PathLike[str], most_bytes: int | None = None) -> str:
    """With `\\n` ending each line. Bytes of an old code page pass through unchanged."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_HEAD_BYTES)
            _decoded(data, path)  # a recording given by mistake may be larger than memory
            data += file.read(most_bytes)
    except OSError as error:
        raise WormwayError(f"{path} can't be read: {error.strerror}") from None
    if most_bytes and len(data) > most_bytes:
        raise WormwayError(f"{path} is too large: the limit is {most_bytes >> 20} MiB")
    return re.sub(r"\r\n?", "\n", _decoded(data, path))


def _decoded(data: bytes, path: str | os.PathLike[str]) -> str:
    encoding = json.detect_encoding(data)  # UTF-8, 16 or 32
    text = data.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
    if "\0" in text:
        raise WormwayError(f"{path} is not text")
    return text
