"""Writing one recording's file, on its writer's thread."""

import contextlib
from collections.abc import Callable, Iterator

from wormway_analysis.audio.appending import AppendingFile
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

Piece = tuple[int, Float32s]  # its first sample in the file, and its audio


def write_pieces(
    opened: Callable[[], AppendingFile], complain: Callable[[str], None], pieces: Iterator[Piece]
) -> None:
    """A gap between two pieces becomes silence."""
    try:
        file = opened()
    except WormwayError as error:
        complain(str(error))
        return
    try:
        with contextlib.closing(file):
            for place, audio in pieces:
                if gap := place - file.samples:
                    if file.samples:
                        lost = gap / file.sample_rate
                        complain(f"{file.path} fell behind; {lost:.1f} s of it are silence")
                    file.append_silence(gap)
                file.append(audio)
        if not file.samples:
            file.path.unlink()
    except OSError as error:
        complain(f"{file.path} ends at {file.samples / file.sample_rate:.1f} s: {error.strerror}")
