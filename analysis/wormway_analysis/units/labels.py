"""Audacity's label files: on each line a start, an end and a name, with tabs between."""

import codecs
import math
import os
from pathlib import Path

from wormway_analysis.errors import WormwayError

MAX_BYTES = 1 << 26
REMEDY = "Export the labels from Audacity as text."


def read_labels(path: str | os.PathLike[str]) -> tuple[tuple[float, float], ...]:
    """Each label's start and end in seconds, in order of time. A point's two are equal."""
    labels = set()
    lines = _text_of(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, start=1):
        # A backslash begins the frequency range of the label above.
        if line.strip() and not line.lstrip().startswith("\\"):
            labels.add(_label(line, f"{path}, line {number}"))
    if not labels:
        raise WormwayError(f"{path} holds no labels. {REMEDY}")
    return tuple(sorted(labels))


def _text_of(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise WormwayError(f"{path} can't be read: {error.strerror}. Name a label file.") from None
    if len(data) > MAX_BYTES:
        raise WormwayError(f"{path} is too large to be a label file. {REMEDY}")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    return data.decode(encoding, errors="replace")  # the names go unused, so any code page will do


def _label(line: str, where: str) -> tuple[float, float]:
    first, second, *_ = [*line.split(), ""]
    start, end = _seconds(first), _seconds(second)
    if start is None:
        raise WormwayError(f"{where}: {first[:20]!r} is not a time in seconds. {REMEDY}")
    if end is None:
        # Old versions write a point as its time and its name; with three columns, it is a slip.
        if line.startswith("\t") and line.rstrip().count("\t") >= 2:
            raise WormwayError(f"{where}: the start is missing. {REMEDY}")
        if line.strip().count("\t") >= 2:
            raise WormwayError(f"{where}: {second[:20]!r} is not a time in seconds. {REMEDY}")
        end = start
    if not 0 <= start <= end:
        raise WormwayError(
            f"{where}: the label runs from {start:g} to {end:g} s. "
            "It must start at 0 or later, and not end before it starts."
        )
    return start, end


def _seconds(word: str) -> float | None:
    try:
        seconds = float(word.replace(",", "."))
    except ValueError:
        return None
    return seconds if math.isfinite(seconds) else None
