"""From what the user names to a snapshot: opened, recalled from the cache, or analysed."""

import contextlib
import hashlib
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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
from wormway_analysis.snapshot.parts import BOTH, FRAMES, UNITS, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, adopt_parts, holding_only, renamed
from wormway_analysis.sources import cache
from wormway_analysis.sources.beat_files import with_sidecars
from wormway_analysis.sources.contents import Content, contents_of, stamp_of
from wormway_analysis.sources.entries import Entry, keep, recall, recall_closest
from wormway_analysis.sources.joining import tell_of_reductions
from wormway_analysis.sources.listing import (
    Listed,
    Paths,
    is_one_snapshot,
    list_files,
)
from wormway_analysis.sources.reading import (
    check_enough_sound,
    copy_array,
    read_corpus,
    report_faults,
)
from wormway_analysis.store.files import SUFFIX, open_snapshot, save_snapshot

LIBRARY_FILES = 200

_READING_SHARE, _FILES_SHARE = 0.1, 0.9  # of the progress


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

    def after(self, share: float) -> "_Request":
        return replace(self, progress=portion(self.progress, share, 1))


def snapshot_of(
    paths: Paths, settings: Settings, progress: Progress = unreported, parts: Parts | None = BOTH
) -> Snapshot:
    """The snapshot of audio files and folders, laid end to end, or of one saved snapshot.

    It holds `parts` at least, and a corpus holds its units. None asks for the usual parts.
    """
    return _obtain(paths, settings, progress, parts)[0]


def snapshot_file(
    paths: Paths, settings: Settings, progress: Progress = unreported, parts: Parts = BOTH
) -> tuple[Path, list[str]]:
    """A file for another process to `open_entry`, and the recordings' names.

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
    paths: Paths, settings: Settings, progress: Progress, parts: Parts | None
) -> tuple[Snapshot, Path | None]:
    """The snapshot, and the file that holds it if there is one."""
    files = list_files(paths)
    name = os.fspath(paths[0]) + (" (and the rest)" if len(paths) > 1 else "")
    if is_one_snapshot(files):
        saved = open_snapshot(name)
        parts = parts or _usual_parts(len(saved.files))
        return _from_saved(saved, _Request(name, settings.over(saved.settings), parts, progress))
    settings = with_sidecars(settings, [file.name for file in files])
    request = _Request(name, settings, parts or _usual_parts(len(files)), progress)
    if len(files) == 1:
        return _from_file(files, request)
    return _from_files(files, [os.path.realpath(path) for path in paths], request)


def _usual_parts(files: int) -> Parts:
    """The frames link every file to every other, so a library's wait until a mode needs them."""
    return UNITS if files >= LIBRARY_FILES else BOTH


def _from_saved(saved: Snapshot, request: _Request) -> tuple[Snapshot, Path | None]:
    """What the user's file lacks is made in the cache."""
    if request.is_met_by(saved):
        return saved, Path(request.name)
    digest = hashlib.sha256(saved.audio.data).hexdigest()
    facts = saved.sample_rate, saved.channels, saved.files, saved.layout, saved.metadata
    content = [digest, repr(facts)]
    if is_reusable := saved.settings.for_frames() == request.settings.for_frames():
        # Another release may have analysed the same audio otherwise, and its parts are kept.
        content.append(stamp_of(os.path.realpath(request.name)))
    path = cache.entry_for(content, request.settings)
    if found := recall_closest(path):
        return _finished(path, found, request)
    if is_reusable:
        return _finished(path, Entry(saved), request)
    corpus = corpus_of(saved)
    if request.settings.layout != saved.settings.layout:  # a second time would reorder them again
        corpus = _with_layout(corpus, request)
    return _cached(path, Entry(_analyze(corpus, request)))


def _from_file(files: Sequence[Listed], request: _Request) -> tuple[Snapshot, Path | None]:
    path = _path_for(files, contents := contents_of([files[0].name]), request.settings)
    if found := recall_closest(path):
        return _finished(path, _recalled(found, files), request)
    reading = portion(request.progress, 0, _READING_SHARE)
    corpus, readings = read_corpus(request.name, files, reading, request.settings.layout)
    unchanged = contents[0].stamp == stamp_of(files[0].name)
    report_faults(files, readings)
    snapshot = _analyze(corpus, request.after(_READING_SHARE))
    # A file that is still being written is no longer the content that the entry stands for.
    return _cached(path, Entry(snapshot, readings)) if unchanged else (snapshot, None)


def _from_files(
    files: Sequence[Listed], origin: Sequence[str], request: _Request
) -> tuple[Snapshot, Path | None]:
    contents = contents_of([file.name for file in files], cache.path_for(origin))
    path = _path_for(files, contents, request.settings)
    if found := recall(path):
        return _finished(path, _recalled(found, files), request)
    entry = _joined(files, contents, path, request)
    if entry.audio:
        cache.supersede(path, origin, request.settings)
        return _cached(path, entry)
    if all(x.stamp == stamp_of(file.name) for file, x in zip(files, contents, strict=True)):
        _warn_of_the_cache(path)
    return entry.snapshot, None


def _joined(
    files: Sequence[Listed], contents: Sequence[Content], path: Path, request: _Request
) -> Entry:
    from wormway_analysis.pipeline.files import joined_analysis
    from wormway_analysis.sources.library import Library

    settings, end = (
        request.settings,
        1 / (len(request.parts | UNITS) + request.settings.spans_files),
    )
    reading = portion(request.progress, 0, _FILES_SHARE * end)
    library = Library(request.name, files, contents, settings, path.parent, reading)
    if not any(each.units for each in library.analyses):  # silent, or to be analysed as one
        return Entry(
            _analyze(library.corpus(), request.after(end)), library.readings, library.audio
        )
    with ThreadPoolExecutor(1) as thread:
        laying = thread.submit(library.corpus)
        rest, rate = portion(request.progress, _FILES_SHARE * end, end), library.format.sample_rate
        rhythm, units = joined_analysis(library.analyses, library.edges, rate, settings, rest)
    check_enough_sound(request.name, corpus := laying.result())
    snapshot = Snapshot(**vars(corpus), settings=settings, rhythm=rhythm, _units=units)
    if request.parts >= FRAMES and (relative := recall_closest(path)):
        adopt_parts(snapshot, relative.snapshot)
    with _naming_errors(request.name):
        snapshot = completed(snapshot, request.parts, request.after(end).progress)
    return Entry(snapshot, library.readings, library.audio)


def _path_for(files: Sequence[Listed], contents: Sequence[Content], settings: Settings) -> Path:
    keys = [each.digest for each in contents]
    if any(each.file for each in settings.beats):  # then it matters which file is which
        keys += file_keys(file.name for file in files)
    return cache.entry_for(keys + ["as one"] * (len(files) > 1 and settings.spans_files), settings)


def _recalled(entry: Entry, files: Sequence[Listed]) -> Entry:
    """With the warnings and the names of these files. The cache knows only their content."""
    report_faults(files, entry.readings)
    snapshot = entry.snapshot
    used = [file.name for file, x in zip(files, entry.readings, strict=True) if x["used"]]
    if entry.audio:
        pieces = [each.piece for each in entry.audio]
        tell_of_reductions(used, pieces, snapshot.sample_rate, snapshot.channels)
    return replace(entry, snapshot=renamed(snapshot, used))


def _finished(path: Path, begun: Entry, request: _Request) -> tuple[Snapshot, Path | None]:
    """Add what a snapshot with the right audio and rhythm still lacks."""
    if request.is_met_by(snapshot := begun.snapshot):
        return snapshot, path
    if snapshot.settings != request.settings:
        snapshot = replace(holding_only(snapshot, FRAMES), settings=request.settings)
    with _naming_errors(request.name):
        snapshot = completed(snapshot, request.parts, request.progress)
    return _cached(path, replace(begun, snapshot=snapshot))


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


def _cached(path: Path, entry: Entry) -> tuple[Snapshot, Path | None]:
    try:
        keep(path, entry)
    except WormwayError:
        _warn_of_the_cache(path)
        return entry.snapshot, None
    return entry.snapshot, path


def _warn_of_the_cache(path: Path) -> None:
    warn(f"The cache in {path.parent} can't be written. Set WORMWAY_CACHE to move it.")
