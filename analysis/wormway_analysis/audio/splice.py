"""A file as a decoder should see it: stretches of the real one, and bytes of our own."""

import io
import os
import shutil
from collections.abc import Sequence
from typing import BinaryIO

Piece = range | bytes

_COPIED_AT_ONCE = 1 << 20


def read_at(file: BinaryIO, place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)


def copy_pieces(file: BinaryIO, pieces: Sequence[Piece], out: BinaryIO) -> None:
    shutil.copyfileobj(Splice(file, pieces), out, _COPIED_AT_ONCE)


class Splice(io.RawIOBase):
    """The pieces end to end. Nothing is read until it is asked for."""

    def __init__(self, file: BinaryIO, pieces: Sequence[Piece]) -> None:
        self._file, self._pieces, self._place = file, pieces, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = max(0, offset + (0, self._place, sum(map(len, self._pieces)))[whence])
        return self._place

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        skip, data = self._place, b""
        for piece in self._pieces:
            part = piece[skip : skip + len(buffer) - len(data)]
            data += read_at(self._file, part.start, len(part)) if isinstance(part, range) else part
            skip = max(0, skip - len(piece))
        buffer[: len(data)] = data
        self._place += len(data)
        return len(data)
