"""Reading a text file, as any editor may have saved it."""

import codecs
import re
from pathlib import Path

from wormway_analysis.errors import WormwayError

_HEAD_BYTES = 1 << 16


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            _decoded(head, path)  # a recording given by mistake may be larger than memory
            text = _decoded(head + file.read(), path)
    except OSError as error:
        raise WormwayError(f"{path} can't be read: {error.strerror}") from None
    return re.sub(r"\r\n?", "\n", text)


def _decoded(data: bytes, path: Path) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        text = data.decode("utf-8-sig", errors="surrogateescape")
    if "\0" in text:
        raise WormwayError(f"{path} is not text")
    return text
