"""Writing a file whole or not at all, and never over a source."""

import contextlib
import os
import secrets
import shutil
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.folders import try_writing

UNFINISHED_SUFFIX = ".unfinished"
_PICTURE_SUFFIXES = (".png", ".svg")
_RENAME_TRIES, _RENAME_PAUSE_SECONDS = 40, 0.05

_drafts: set[Path] = set()  # the folders of the files being written
_beginning = threading.Lock()


def check_destination(
    path: str | os.PathLike[str], sources: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Refuse a path that can't be written, or that is one of `sources` under any name."""
    target = _behind_links(path)
    try:
        if target.is_dir():
            raise WormwayError(f"{path} is a folder. Give the name of a file in it.")
        if not target.parent.is_dir():
            raise WormwayError(f"{path} can't be written: its folder is missing. Make it first.")
        with contextlib.suppress(FileNotFoundError):
            _check_replaceable(Path(path), sources)
        try_writing(target.parent)
    except OSError as error:
        raise _unwritable(path, error) from error


def check_picture(path: Path, sources: Iterable[Path]) -> None:
    """As `check_destination`, for a plot."""
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        kinds = " or ".join(_PICTURE_SUFFIXES)
        raise WormwayError(f"{path} names no kind of picture. Use {kinds}.")
    check_destination(path, sources)


@contextlib.contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path of the same name, which becomes `path` if the block ends well.

    It lies in a hidden folder beside `path`, which goes afterwards with all that is left in it.
    """
    check_destination(path)
    target = _behind_links(path)
    folder = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}{UNFINISHED_SUFFIX}")
    draft = folder / target.name
    try:
        with _beginning:
            _drafts.add(folder)
            folder.mkdir()
        draft.touch()
        ordinary_mode = stat.S_IMODE(draft.stat().st_mode)
        yield draft
        with contextlib.suppress(OSError):  # some file systems have no permissions
            draft.chmod(ordinary_mode)  # a writer may have put a private file in its place
        _rename(draft, target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _drafts.discard(folder)


def abandon_drafts() -> None:
    """For a process about to end while another thread writes. No file can be begun after it."""
    _beginning.acquire()
    for folder in list(_drafts):
        shutil.rmtree(folder, ignore_errors=True)


def _check_replaceable(path: Path, sources: Iterable[str | os.PathLike[str]]) -> None:
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise WormwayError(f"{path} is a device or a pipe. Give the name of an ordinary file.")
    for source in sources:
        with contextlib.suppress(OSError, ValueError):  # a source may be gone by now
            if path.samefile(source):
                raise WormwayError(f"{path} would overwrite the source {source}. Use another name.")
    if not os.access(path, os.W_OK):  # which is also the answer for a file that was gone just then
        now = path.stat()
        if (now.st_ino, now.st_ctime_ns) == (status.st_ino, status.st_ctime_ns):
            raise WormwayError(f"{path} is read-only. Use another name.")
    if sys.platform == "win32":
        _rename(path, path)  # so that one that is open is refused before the work, not after it


def _rename(old: Path, new: Path) -> None:
    """Windows renames nothing that is open, and a virus scanner opens every file for a moment."""
    for _ in range(_RENAME_TRIES):
        try:
            old.replace(new)
            return
        except PermissionError:
            if sys.platform != "win32":
                raise
            time.sleep(_RENAME_PAUSE_SECONDS)
    raise WormwayError(f"{new} is protected, or open in another program. Close it there.")


def _behind_links(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path))


def _unwritable(path: str | os.PathLike[str], error: OSError) -> WormwayError:
    return WormwayError(f"{path} can't be written: {error.strerror or error}. Try another place.")
