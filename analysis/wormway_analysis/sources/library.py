"""The files of a corpus, each read and analysed once, on all cores, and cached by itself."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.limits import check_length
from wormway_analysis.base.parallel import MAX_THREADS, one_blas_thread
from wormway_analysis.base.processes import count_cores, share_out
from wormway_analysis.base.progress import Progress
from wormway_analysis.metadata.model import NO_METADATA, Metadata
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.pipeline.files import FileAnalysis, analyze_file, settings_of_each
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import cache
from wormway_analysis.sources.contents import Content, stamp_of
from wormway_analysis.sources.entries import CachedAudio, checksum_of
from wormway_analysis.sources.joining import Piece, format_for
from wormway_analysis.sources.listing import Listed
from wormway_analysis.sources.reading import (
    Reading,
    check_any_used,
    joined_corpus,
    read_file,
    report_faults,
)
from wormway_analysis.store.packing import packed, unpacked

# Rough seconds of work, by which it is shared out.
_FILE_SECONDS, _BYTE_SECONDS = 0.004, 1e-7
_BATCH_SECONDS, _HELPER_SECONDS = 0.15, 2.0


@dataclass(frozen=True, eq=False)
class FileEntry:
    faults: tuple[str, ...]
    stored: CachedAudio | None = None  # None if it can't be read
    metadata: Metadata = NO_METADATA
    analysis: FileAnalysis | None = None
    audio: Float32s | None = None  # only if it could not be cached


@dataclass(frozen=True)
class _Task:
    name: str
    content: Content
    settings: Settings
    is_analysed: bool
    folder: Path
    entry: str


class Library:
    """Making it analyses the files that the cache, which is in `folder`, doesn't know."""

    def __init__(
        self,
        name: str,
        files: Sequence[Listed],
        contents: Sequence[Content],
        settings: Settings,
        folder: Path,
        progress: Progress,
    ) -> None:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        is_analysed, tasks = not settings.spans_files, list[_Task]()
        each, keys = settings_of_each(settings, [file.name for file in files]), dict[int, str]()
        for file, content, own in zip(files, contents, each, strict=True):
            key = keys[id(own)] = keys.get(id(own)) or repr((own, is_analysed))
            tasks.append(
                _Task(
                    file.name,
                    content,
                    own,
                    is_analysed,
                    folder,
                    cache.name_for(content.digest, key),
                )
            )
        found = _entries(name, tasks, progress)
        self.readings: list[Reading] = [
            {"used": bool(x.stored), "faults": list(x.faults)} for x in found
        ]
        if all(file.in_folder for file in files):
            check_any_used(name, files, self.readings)
        report_faults(files, self.readings)
        self._used = [(a, b) for a, b in zip(tasks, found, strict=True) if b.stored]
        self._stored, self._is_cached = [x.stored for x in found if x.stored], True
        self._pieces = [each.piece for each in self._stored]
        self.analyses = [each.analysis for each in found if each.analysis]
        self.format = format_for(name, self._pieces)
        self.edges = self.format.edges(self._pieces)

    @property
    def audio(self) -> list[CachedAudio]:
        """None, unless `corpus` found all of it in the cache or could put it there."""
        return self._stored if self._is_cached else []

    def corpus(self) -> Corpus:
        names, metadata = zip(*((task.name, x.metadata) for task, x in self._used), strict=True)
        return joined_corpus(self.format, names, self._pieces, metadata, self._read)

    def _read(self, index: int, out: Float32s) -> None:
        (task, entry), stored = self._used[index], self._stored[index]
        if entry.audio is not None:
            out[:], self._is_cached = entry.audio, False
            return
        try:
            stored.read_into(task.folder, out)
        except OSError:
            audio = read_file(task.name, task.settings.layout, is_alone=False)[0].audio
            if audio.shape != out.shape or checksum_of(audio) != stored.checksum:
                raise WormwayError(f"{task.name} changed while it was read. Try again.") from None
            out[:] = audio
            if not cache.put(task.folder / stored.name, audio.data):
                self._is_cached = False


def _entries(name: str, tasks: Sequence[_Task], progress: Progress) -> list[FileEntry]:
    """Copies of one file share theirs."""
    distinct = {task.entry: task for task in tasks}
    found = {key: entry for key, task in distinct.items() if (entry := _recall(task))}
    missing = [task for key, task in distinct.items() if key not in found]
    total, done, held = sum(map(_seconds, missing)), 0.0, 0
    batches = [[], *_batches(missing)]
    helpers = min(count_cores() - 1, MAX_THREADS, int(total / _HELPER_SECONDS), len(batches[2:]))
    with contextlib.closing(
        share_out(_work, batches, helpers, f"the analysis of {name}")
    ) as results:
        for batch, entries in zip(batches, results, strict=True):
            found |= zip((task.entry for task in batch), entries, strict=True)
            for piece in (entry.stored.piece for entry in entries if entry.stored):
                held += piece.channels * piece.samples
                check_length(name, piece.sample_rate, piece.channels, held // piece.channels)
            done += sum(map(_seconds, batch))
            progress(f"{len(found)} of {len(distinct)} files", min(done / (total or 1), 1))
    return [found[task.entry] for task in tasks]


def _seconds(task: _Task) -> float:
    return _FILE_SECONDS + _BYTE_SECONDS * task.content.size


def _batches(tasks: Sequence[_Task]) -> Iterator[list[_Task]]:
    batch, seconds = list[_Task](), 0.0
    for task in tasks:
        batch.append(task)
        if (seconds := seconds + _seconds(task)) >= _BATCH_SECONDS or task is tasks[-1]:
            yield batch
            batch, seconds = [], 0.0


def _recall(task: _Task) -> FileEntry | None:
    with contextlib.suppress(OSError, ValueError):
        with open(path := f"{task.folder}{os.sep}{task.entry}", "rb", buffering=0) as file:  # noqa: PTH123
            entry: FileEntry = unpacked(FileEntry, file.read())
        cache.touch(path)
        return entry
    return None


def _work(_progress: Progress, batch: list[_Task]) -> list[FileEntry]:
    with one_blas_thread():
        return list(map(_read_and_analyze, batch))


def _read_and_analyze(task: _Task) -> FileEntry:
    try:
        own, faults = read_file(task.name, task.settings.layout, is_alone=False)
    except UnreadableFile as error:
        return FileEntry((error.fault,))
    audio, rate = own.audio, own.sample_rate
    try:
        analysis = analyze_file(audio, rate, task.settings) if task.is_analysed else None
    except WormwayError as error:
        raise WormwayError(f"{task.name}: {error}") from error
    is_one_shot = analysis is not None and analysis.rhythm.heard is None
    piece = Piece(rate, len(audio), audio.shape[1], own.layout, is_one_shot)
    name = cache.name_for(task.content.digest, task.settings.layout)
    stored = CachedAudio(name, checksum_of(audio), piece)
    entry = FileEntry(tuple(faults), stored, own.metadata, analysis)
    # A file that is still being written is no longer the content that the entries stand for.
    is_unchanged, path = stamp_of(task.name) == task.content.stamp, task.folder / name
    if not (is_unchanged and (cache.touch(path) or cache.put(path, audio.data))):
        return replace(entry, audio=audio)
    cache.put(task.folder / task.entry, packed(entry))
    return entry
