"""Decoding with libsndfile, which knows the uncompressed formats best."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import soundfile

from wormway_analysis.audio.headers import CUT_SHORT
from wormway_analysis.audio.takes import Block
from wormway_analysis.limits import check_length

_BLOCK_SAMPLES = 1 << 17


def native_name(path: Path) -> str | bytes:
    """A name that libsndfile can open, even if it is not valid Unicode."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def decode(path: Path, faults: list[str]) -> Iterator[Block]:
    """Yield the file's audio, or nothing if libsndfile can't read it."""
    try:
        file = soundfile.SoundFile(native_name(path))
    except (soundfile.LibsndfileError, TypeError):  # soundfile wants a layout for a `.raw` name
        return
    with file:
        check_length(str(path), file.samplerate, file.channels, file.frames)
        count = _BLOCK_SAMPLES // file.channels
        try:
            while len(block := file.read(count, dtype="float32", always_2d=True)):
                yield block.T, file.samplerate
        except soundfile.LibsndfileError:
            faults.append(CUT_SHORT)
