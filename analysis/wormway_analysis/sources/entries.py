"""Snapshots in the cache. That of a corpus holds no audio, but names the entry of each file's."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources import cache
from wormway_analysis.sources.joining import Piece, format_for, laid_audio
from wormway_analysis.sources.reading import Reading
from wormway_analysis.store.files import open_with_notes, save_snapshot


@dataclass(frozen=True)
class CachedAudio:
    """An entry that holds a file's bare samples, a channel at a time."""

    name: str
    checksum: int
    piece: Piece

    def read_into(self, folder: str | Path, out: Float32s) -> None:
        """Raises OSError if it has gone or is damaged."""
        with open(path := f"{folder}{os.sep}{self.name}", "rb", buffering=0) as file:  # noqa: PTH123
            for channel in out:
                rest = memoryview(channel).cast("B")
                while rest and (count := file.readinto(rest)):
                    rest = rest[count:]
        if checksum_of(out) != self.checksum:
            raise OSError(0, "its audio is damaged")
        cache.touch(path)


def checksum_of(audio: Float32s) -> int:
    """A plain sum. It finds a cut or zeroed file ten times as fast as a CRC would."""
    return int(np.add.reduce(audio.view(np.uint32), axis=None, dtype=np.uint32))


@dataclass(frozen=True)
class Entry:
    snapshot: Snapshot
    readings: Sequence[Reading] = ()
    audio: Sequence[CachedAudio] = ()  # of each file of a corpus


def open_entry(path: Path) -> Entry:
    """It may also be a snapshot of the user's. Raises WormwayError if it is missing or damaged."""
    stored = list[CachedAudio]()

    def audio_of(notes: Any) -> Float32s:
        for name, checksum, rate, channels, samples, layout, is_one_shot in notes["audio"]:
            piece = Piece(rate, channels, samples, tuple(layout), is_one_shot)
            stored.append(CachedAudio(name, checksum, piece))
        pieces, folder = [each.piece for each in stored], str(path.parent)
        chosen = format_for(path.name, pieces)
        return laid_audio(pieces, chosen, lambda n, out: stored[n].read_into(folder, out))

    snapshot, notes = open_with_notes(path, audio_of)
    return Entry(snapshot, notes["readings"] if isinstance(notes, dict) else (), stored)


def recall(path: Path) -> Entry | None:
    with contextlib.suppress(WormwayError):
        entry = open_entry(path)
        cache.touch(path)
        return entry
    return None


def recall_closest(path: Path) -> Entry | None:
    """The entry or, failing that, the latest that differs only in its units."""
    return recall(path) or next(filter(None, map(recall, cache.relatives(path))), None)


def keep(path: Path, entry: Entry) -> None:
    """Write it, and make room for it. Raises WormwayError where it can't be written."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    audio = [(x.name, x.checksum, *vars(x.piece).values()) for x in entry.audio]
    notes = {"readings": entry.readings, "audio": audio}
    save_snapshot(entry.snapshot, path, notes, has_audio=not audio)
    cache.make_room({path.name, *(each.name for each in entry.audio)})
