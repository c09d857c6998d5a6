"""Which files a source names."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wormway_analysis.audio import headers
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.limits import MAX_FILES
from wormway_analysis.store.files import is_snapshot

Paths = Sequence[str | os.PathLike[str]]

_AUDIO_SUFFIX = re.compile(
    r"\.(wave?|bwf|rf64|w64|aif[fc]?|caf|au|snd|flac|og[gav]|opus|mp[234]|m4[abv]|aac|e?ac3|dts"
    r"|amr|wm[av]|wv|ape|tta|mpc|dsf|spx|mk[av]|web[am]|mov|avi|3gp|flv|mpe?g|m2?ts"
    r"|nist|sph|voc|ircam)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Listed:
    """A file to read, under the name that the user knows it by."""

    name: str
    in_folder: bool  # then it is passed over if it can't be read; a file that was named is not


def list_files(paths: Paths) -> list[Listed]:
    """Files in the order given, with each folder's audio files in natural order."""
    if not paths:
        raise WormwayError("No source was given. Name an audio file, a folder or a snapshot.")
    files: list[Listed] = []
    for name in (os.fspath(path) for path in paths):
        for file in _files_named(name):
            files.append(file)
            if len(files) > MAX_FILES:
                raise WormwayError(f"{name} makes more than {MAX_FILES} files. Use fewer.")
    return files


def is_one_snapshot(files: Sequence[Listed]) -> bool:
    """Whether they are a saved snapshot. One among other files is refused."""
    saved = [file.name for file in files if not file.in_folder and is_snapshot(Path(file.name))]
    if saved and len(files) > 1:
        raise WormwayError(f"{saved[0]} is a snapshot, which can't join a corpus. Give it alone.")
    return bool(saved)


def _files_named(name: str) -> Iterator[Listed]:
    # These never raise, as Path's do for a name that is too long, and "" is not the folder ".".
    if os.path.isfile(name):  # noqa: PTH113
        yield Listed(name, in_folder=False)
    elif os.path.isdir(name):  # noqa: PTH112
        found = _audio_under(name, set())
        if (first := next(found, None)) is None:
            raise WormwayError(f"{name} holds no audio files. Name a folder that has some.")
        yield first
        yield from found
    elif os.path.exists(name):  # noqa: PTH110
        raise WormwayError(f"{name} is a device or a pipe. Save its audio in a file first.")
    else:
        raise WormwayError(f"{name or repr(name)} was not found. Check the path.")


def _audio_under(folder: str, visited: set[str]) -> Iterator[Listed]:
    """Links are followed, but no folder is entered twice."""
    if (real := os.path.realpath(folder)) in visited:
        return
    visited.add(real)
    try:
        with os.scandir(folder) as entries:
            shown = [entry for entry in entries if not entry.name.startswith(".")]
    except OSError as error:
        warn(f"{folder} can't be read: {error.strerror}; passing over it.")
        return
    for entry in sorted(shown, key=lambda entry: _natural_order(entry.name)):
        if os.path.isdir(entry):  # noqa: PTH112
            yield from _audio_under(entry.path, visited)
        elif _AUDIO_SUFFIX.search(entry.name) or _looks_like_audio(Path(entry)):
            yield Listed(entry.path, in_folder=True)


def _looks_like_audio(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            _, head = headers.signature(file)
    except OSError:
        return False
    return bool(headers.UNCOMPRESSED.match(head) or headers.COMPRESSED.match(head))


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Puts `take 2` before `take 10`, whatever the letter case."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
