"""From what the user names to a snapshot: opened, recalled from the cache, or analysed."""

import atexit
import dataclasses
import hashlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis import cache
from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.corpus import Corpus, Reading, copy_array, read_corpus
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.limits import MIN_SECONDS
from wormway_analysis.listing import Listed, Paths, list_files
from wormway_analysis.progress import Progress, portion, unreported
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import SILENCE_DB, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.store import SUFFIX, is_snapshot, open_snapshot

_READING_SHARE = 0.1  # of the progress


def audio_files(paths: Paths) -> list[Path]:
    """The files that a source would be read from."""
    return [Path(file.name) for file in list_files(paths)]


def snapshot_of(paths: Paths, settings: Settings, progress: Progress = unreported) -> Snapshot:
    """The snapshot of audio files and folders, laid end to end, or of one saved snapshot."""
    return _obtain(paths, settings, progress)[0]


def snapshot_file(
    paths: Paths, settings: Settings, progress: Progress = unreported
) -> tuple[Path, list[str]]:
    """A file that holds the source's snapshot, for another process, and the recordings' names.

    A cached file may know the same content under other names.
    Where the cache can't be written, the file is a temporary one that goes with this process.
    """
    snapshot, file = _obtain(paths, settings, progress)
    if file is None:
        folder = tempfile.mkdtemp(prefix="wormway-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        snapshot.save(file := Path(folder) / f"uncached{SUFFIX}")
    return file, [recording.name for recording in snapshot.files]


def snapshot_of_array(
    array: ArrayLike, sample_rate: int, settings: Settings, progress: Progress = unreported
) -> Snapshot:
    """The snapshot of (samples,) or (samples, channels), float or integer PCM. Not cached."""
    corpus, faults = copy_array(array, sample_rate)
    for fault in faults:
        _warn(f"The array {fault}.")
    return _analyze("The array", corpus, settings, progress)


def _obtain(paths: Paths, settings: Settings, progress: Progress) -> tuple[Snapshot, Path | None]:
    """The snapshot, and the file that holds it if there is one."""
    files = list_files(paths)
    name = os.fspath(paths[0]) + (" (and the rest)" if len(paths) > 1 else "")
    saved = [file.name for file in files if not file.in_folder and is_snapshot(Path(file.name))]
    if not saved:
        return _from_audio(name, files, settings, progress)
    if len(files) > 1:
        raise WormwayError(f"{saved[0]} is a snapshot, which can't join a corpus. Give it alone.")
    return _from_saved(name, settings, progress)


def _from_saved(name: str, settings: Settings, progress: Progress) -> tuple[Snapshot, Path | None]:
    saved = open_snapshot(name)
    if settings in (Settings(), saved.settings):
        return saved, Path(name)
    digest = hashlib.sha256(saved.audio.data).hexdigest()
    entry = cache.entry_for(
        [digest, repr((saved.sample_rate, saved.channels, saved.files))], settings
    )
    if found := cache.recall(entry):
        return found[0], entry
    corpus = Corpus(saved.audio, saved.sample_rate, saved.files)
    return _kept(entry, _analyze(name, corpus, settings, progress), [])


def _from_audio(
    name: str, files: Sequence[Listed], settings: Settings, progress: Progress
) -> tuple[Snapshot, Path | None]:
    stamps = [_stamp(file) for file in files]
    entry = cache.entry_for(map(_digest, files), settings)
    if found := cache.recall(entry):
        snapshot, readings = found
        _report(files, readings)
        return _renamed(snapshot, files, readings), entry
    corpus, readings = read_corpus(name, files, portion(progress, 0, _READING_SHARE))
    unchanged = stamps == [_stamp(file) for file in files]
    _report(files, readings)
    snapshot = _analyze(name, corpus, settings, portion(progress, _READING_SHARE, 1))
    # A file that is still being written is no longer the content that the entry stands for.
    return _kept(entry, snapshot, readings) if unchanged else (snapshot, None)


def _analyze(name: str, corpus: Corpus, settings: Settings, progress: Progress) -> Snapshot:
    audio, sample_rate = corpus.audio, corpus.sample_rate
    if audio.shape[1] < int(MIN_SECONDS * sample_rate):
        raise WormwayError(
            f"{name} is too short: {audio.shape[1] / sample_rate:.3g} s. "
            f"Give {MIN_SECONDS} s of sound at least."
        )
    if np.ptp(audio, axis=1).max() <= 10 ** (SILENCE_DB / 20):  # a constant offset is silent too
        raise WormwayError(f"{name} is all silence. Give a recording with sound in it.")

    from wormway_analysis.analysis import analyze

    try:
        return analyze(corpus, settings, FRAMES, progress)
    except WormwayError as error:
        raise WormwayError(f"{name}: {error}") from error


def _kept(entry: Path, snapshot: Snapshot, readings: list[Reading]) -> tuple[Snapshot, Path | None]:
    try:
        cache.keep(entry, snapshot, readings)
    except WormwayError:
        _warn(f"The cache in {entry.parent} can't be written. Set WORMWAY_CACHE to move it.")
        return snapshot, None
    return snapshot, entry


def _report(files: Sequence[Listed], readings: Sequence[Reading]) -> None:
    for file, reading in zip(files, readings, strict=True):
        for fault in reading["faults"]:
            if not (reading["used"] or file.in_folder):
                raise UnreadableFile(file.name, fault)
            _warn(f"{file.name} {fault}{'' if reading['used'] else '; passing over it'}.")


def _renamed(snapshot: Snapshot, files: Sequence[Listed], readings: Sequence[Reading]) -> Snapshot:
    """The cache knows content, which may have come under other names before."""
    used = (file for file, reading in zip(files, readings, strict=True) if reading["used"])
    named = tuple(
        SourceFile(file.name, old.start) for file, old in zip(used, snapshot.files, strict=True)
    )
    return snapshot if named == snapshot.files else dataclasses.replace(snapshot, files=named)


def _digest(file: Listed) -> str:
    try:
        if not Path(file.name).is_file():
            return "not a file"
        with Path(file.name).open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return "unreadable"  # reading it will say why


def _stamp(file: Listed) -> tuple[int, int] | None:
    try:
        status = Path(file.name).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _warn(message: str) -> None:
    warnings.warn(message, WormwayWarning, stacklevel=2)
