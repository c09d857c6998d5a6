"""From what the user names to a snapshot: opened, recalled from the cache, or analysed."""

import atexit
import contextlib
import dataclasses
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.channels.layouts import misfit
from wormway_analysis.pipeline.corpus import Corpus, corpus_of, taken_as
from wormway_analysis.snapshot.parts import BOTH, FRAMES, Parts
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, holding_only
from wormway_analysis.sources import cache
from wormway_analysis.sources.listing import Listed, Paths, is_one_snapshot, list_files
from wormway_analysis.sources.reading import (
    Reading,
    check_enough_sound,
    copy_array,
    read_corpus,
    report_faults,
)
from wormway_analysis.store.files import SUFFIX, open_snapshot, save_snapshot

_READING_SHARE = 0.1  # of the progress


def audio_files(paths: Paths) -> list[Path]:
    """The files that a source would be read from."""
    return [Path(file.name) for file in list_files(paths)]


@dataclasses.dataclass(frozen=True)
class _Order:
    """What is wanted of a source."""

    name: str
    settings: Settings
    parts: Parts
    progress: Progress

    def is_met_by(self, snapshot: Snapshot) -> bool:
        return snapshot.settings == self.settings and self.parts <= snapshot.parts


def snapshot_of(
    paths: Paths, settings: Settings, progress: Progress = unreported, parts: Parts = BOTH
) -> Snapshot:
    """The snapshot of audio files and folders, laid end to end, or of one saved snapshot.

    It holds `parts` at least, and no other part is made.
    """
    return _obtain(paths, settings, progress, parts)[0]


def snapshot_file(
    paths: Paths, settings: Settings, progress: Progress = unreported, parts: Parts = BOTH
) -> tuple[Path, list[str]]:
    """A file that holds the source's snapshot, for another process, and the recordings' names.

    A cached file may know the same content under other names.
    Where the cache can't be written, the file is a temporary one that goes with this process.
    """
    snapshot, file = _obtain(paths, settings, progress, parts)
    if file is None:
        folder = tempfile.mkdtemp(prefix="wormway-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        save_snapshot(snapshot, file := Path(folder) / f"uncached{SUFFIX}")
    return file, [recording.name for recording in snapshot.files]


def snapshot_of_array(
    array: ArrayLike,
    sample_rate: int,
    settings: Settings,
    progress: Progress = unreported,
    parts: Parts = BOTH,
) -> Snapshot:
    """The snapshot of (samples,) or (samples, channels), float or integer PCM. Not cached."""
    order = _Order("The array", settings, parts, progress)
    return _analyze(_taken_as_asked(copy_array(order.name, array, sample_rate), order), order)


def _obtain(
    paths: Paths, settings: Settings, progress: Progress, parts: Parts
) -> tuple[Snapshot, Path | None]:
    """The snapshot, and the file that holds it if there is one."""
    files = list_files(paths)
    name = os.fspath(paths[0]) + (" (and the rest)" if len(paths) > 1 else "")
    if not is_one_snapshot(files):
        return _from_audio(files, _Order(name, settings, parts, progress))
    snapshot = open_snapshot(name)
    return _from_saved(snapshot, _Order(name, settings.over(snapshot.settings), parts, progress))


def _from_saved(saved: Snapshot, order: _Order) -> tuple[Snapshot, Path | None]:
    """What the user's file lacks is made in the cache."""
    if order.is_met_by(saved):
        return saved, Path(order.name)
    digest = hashlib.sha256(saved.audio.data).hexdigest()
    content = [
        digest,
        repr((saved.sample_rate, saved.channels, saved.files, saved.layout, saved.metadata)),
    ]
    if is_reusable := saved.settings.for_frames() == order.settings.for_frames():
        # Another release may have analysed the same audio otherwise, and its parts are kept.
        content.append(repr((_stamp(order.name), os.path.realpath(order.name))))
    entry = cache.entry_for(content, order.settings)
    if found := cache.recall_closest(entry):
        return _finished(entry, *found, order)
    if is_reusable:
        return _finished(entry, saved, [], order)
    corpus = corpus_of(saved)
    if order.settings.layout != saved.settings.layout:  # a second time would reorder them again
        corpus = _taken_as_asked(corpus, order)
    return _kept(entry, _analyze(corpus, order), [])


def _from_audio(files: Sequence[Listed], order: _Order) -> tuple[Snapshot, Path | None]:
    stamps = [_stamp(file.name) for file in files]
    entry = cache.entry_for(map(_digest, files), order.settings)
    if found := cache.recall_closest(entry):
        snapshot, readings = found
        report_faults(files, readings)
        return _finished(entry, _renamed(snapshot, files, readings), readings, order)
    reading = portion(order.progress, 0, _READING_SHARE)
    corpus, readings = read_corpus(order.name, files, reading, order.settings.layout)
    unchanged = stamps == [_stamp(file.name) for file in files]
    report_faults(files, readings)
    rest = portion(order.progress, _READING_SHARE, 1)
    snapshot = _analyze(corpus, dataclasses.replace(order, progress=rest))
    # A file that is still being written is no longer the content that the entry stands for.
    return _kept(entry, snapshot, readings) if unchanged else (snapshot, None)


def _finished(
    entry: Path, begun: Snapshot, readings: list[Reading], order: _Order
) -> tuple[Snapshot, Path | None]:
    """Add what a snapshot with the right audio and rhythm still lacks."""
    if order.is_met_by(begun):
        return begun, entry
    from wormway_analysis.pipeline.stages import completed

    if begun.settings != order.settings:
        begun = dataclasses.replace(holding_only(begun, FRAMES), settings=order.settings)
    with _blaming(order.name):
        snapshot = completed(begun, order.parts, order.progress)
    return _kept(entry, snapshot, readings)


def _taken_as_asked(corpus: Corpus, order: _Order) -> Corpus:
    if fault := misfit(order.settings.layout, len(corpus.audio)):
        warn(f"{order.name} {fault}.")
    return taken_as(corpus, order.settings.layout)


def _analyze(corpus: Corpus, order: _Order) -> Snapshot:
    check_enough_sound(order.name, corpus)

    from wormway_analysis.pipeline.stages import analyze

    with _blaming(order.name):
        return analyze(corpus, order.settings, order.parts, order.progress)


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except WormwayError as error:
        raise WormwayError(f"{name}: {error}") from error


def _kept(entry: Path, snapshot: Snapshot, readings: list[Reading]) -> tuple[Snapshot, Path | None]:
    try:
        cache.keep(entry, snapshot, readings)
    except WormwayError:
        warn(f"The cache in {entry.parent} can't be written. Set WORMWAY_CACHE to move it.")
        return snapshot, None
    return snapshot, entry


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


def _stamp(name: str) -> tuple[int, int] | None:
    try:
        status = Path(name).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
