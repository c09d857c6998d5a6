"""From what the user names to a snapshot: opened, recalled from the cache, or analysed."""

import contextlib
import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from numpy.typing import ArrayLike

from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.folders import temporary_folder
from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.channels.layouts import layout_named, misfit, wav_order
from wormway_analysis.pipeline.corpus import Corpus, corpus_of
from wormway_analysis.pipeline.stages import analyze, completed
from wormway_analysis.snapshot.given_beats import file_keys
from wormway_analysis.snapshot.parts import BOTH, FRAMES, Parts
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, holding_only
from wormway_analysis.sources import cache
from wormway_analysis.sources.beat_files import with_sidecars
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


@dataclass(frozen=True)
class _Request:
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
        save_snapshot(snapshot, file := temporary_folder() / f"uncached{SUFFIX}")
    return file, [recording.name for recording in snapshot.files]


def snapshot_of_array(
    array: ArrayLike,
    sample_rate: int,
    settings: Settings,
    progress: Progress = unreported,
    parts: Parts = BOTH,
) -> Snapshot:
    """The snapshot of (samples,) or (samples, channels), float or integer PCM. Not cached."""
    request = _Request("The array", settings, parts, progress)
    return _analyze(_with_layout(copy_array(request.name, array, sample_rate), request), request)


def _obtain(
    paths: Paths, settings: Settings, progress: Progress, parts: Parts
) -> tuple[Snapshot, Path | None]:
    """The snapshot, and the file that holds it if there is one."""
    files = list_files(paths)
    name = os.fspath(paths[0]) + (" (and the rest)" if len(paths) > 1 else "")
    if not is_one_snapshot(files):
        settings = with_sidecars(settings, [file.name for file in files])
        return _from_audio(files, _Request(name, settings, parts, progress))
    snapshot = open_snapshot(name)
    return _from_saved(snapshot, _Request(name, settings.over(snapshot.settings), parts, progress))


def _from_saved(saved: Snapshot, request: _Request) -> tuple[Snapshot, Path | None]:
    """What the user's file lacks is made in the cache."""
    if request.is_met_by(saved):
        return saved, Path(request.name)
    digest = hashlib.sha256(saved.audio.data).hexdigest()
    facts = saved.sample_rate, saved.channels, saved.files, saved.layout, saved.metadata
    content = [digest, repr(facts)]
    if is_reusable := saved.settings.for_frames() == request.settings.for_frames():
        # Another release may have analysed the same audio otherwise, and its parts are kept.
        content.append(repr((_stamp(request.name), os.path.realpath(request.name))))
    entry = cache.entry_for(content, request.settings)
    if found := cache.recall_closest(entry):
        return _finished(entry, *found, request)
    if is_reusable:
        return _finished(entry, saved, [], request)
    corpus = corpus_of(saved)
    if request.settings.layout != saved.settings.layout:  # a second time would reorder them again
        corpus = _with_layout(corpus, request)
    return _cached(entry, _analyze(corpus, request), [])


def _from_audio(files: Sequence[Listed], request: _Request) -> tuple[Snapshot, Path | None]:
    stamps = [_stamp(file.name) for file in files]
    content = [*map(_digest, files)]
    if any(each.file for each in request.settings.beats):  # then it matters which file is which
        content += file_keys(file.name for file in files)
    entry = cache.entry_for(content, request.settings)
    if found := cache.recall_closest(entry):
        snapshot, readings = found
        report_faults(files, readings)
        return _finished(entry, _renamed(snapshot, files, readings), readings, request)
    reading = portion(request.progress, 0, _READING_SHARE)
    corpus, readings = read_corpus(request.name, files, reading, request.settings.layout)
    unchanged = stamps == [_stamp(file.name) for file in files]
    report_faults(files, readings)
    rest = portion(request.progress, _READING_SHARE, 1)
    snapshot = _analyze(corpus, replace(request, progress=rest))
    # A file that is still being written is no longer the content that the entry stands for.
    return _cached(entry, snapshot, readings) if unchanged else (snapshot, None)


def _finished(
    entry: Path, begun: Snapshot, readings: list[Reading], request: _Request
) -> tuple[Snapshot, Path | None]:
    """Add what a snapshot with the right audio and rhythm still lacks."""
    if request.is_met_by(begun):
        return begun, entry
    if begun.settings != request.settings:
        begun = replace(holding_only(begun, FRAMES), settings=request.settings)
    with _naming_errors(request.name):
        snapshot = completed(begun, request.parts, request.progress)
    return _cached(entry, snapshot, readings)


def _with_layout(corpus: Corpus, request: _Request) -> Corpus:
    """With the layout that the settings name, if it is one for so many channels."""
    if fault := misfit(request.settings.layout, len(corpus.audio)):
        warn(f"{request.name} {fault}.")
    layout = layout_named(request.settings.layout or "", len(corpus.audio))
    if channels := wav_order(layout):
        corpus = replace(corpus, audio=corpus.audio[channels])
        layout = tuple(layout[channel] for channel in channels)
    return replace(corpus, layout=layout or corpus.layout)


def _analyze(corpus: Corpus, request: _Request) -> Snapshot:
    check_enough_sound(request.name, corpus)
    with _naming_errors(request.name):
        return analyze(corpus, request.settings, request.parts, request.progress)


@contextlib.contextmanager
def _naming_errors(name: str) -> Iterator[None]:
    try:
        yield
    except WormwayError as error:
        raise WormwayError(f"{name}: {error}") from error


def _cached(
    entry: Path, snapshot: Snapshot, readings: list[Reading]
) -> tuple[Snapshot, Path | None]:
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
    return snapshot if named == snapshot.files else replace(snapshot, files=named)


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
