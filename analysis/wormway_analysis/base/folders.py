"""Where Wormway keeps what it can make again."""

import atexit
import contextlib
import functools
import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

_DISUSE_SECONDS = 30 * 86_400


def cache_folder(name: str) -> Path:
    """A folder in the user's cache or, where that is read-only, among the temporary files."""
    folder = next((root / name for root in _persistent_roots() if _is_writable(root / name)), None)
    if folder is None:
        (folder := _temporary_root() / name).mkdir(parents=True, exist_ok=True)
    return folder


def try_writing(folder: Path) -> None:
    """Raises OSError. Where Windows denies access, `tempfile` would try other names for ever."""
    (trial := folder / f".{secrets.token_hex(8)}").touch(exist_ok=False)
    trial.unlink()


def prune_beside(folder: Path, names: re.Pattern[str]) -> None:
    """Mark a folder as used, and delete those beside it, of such names, that have long not been."""
    with contextlib.suppress(OSError):
        os.utime(folder)
        for other in folder.parent.iterdir():
            with contextlib.suppress(OSError):  # another process may be quicker
                age = time.time() - other.lstat().st_mtime
                if names.fullmatch(other.name) and age > _DISUSE_SECONDS:
                    shutil.rmtree(other)  # which follows no link


def _persistent_roots() -> Iterator[Path]:
    """The second is shared by a run's processes and by later runs, so they compile only once."""
    if (usual := platformdirs.user_cache_path("wormway", appauthor=False)).is_absolute():
        yield usual  # without a home it would be a folder called ~, wherever we are
    user = "" if sys.platform == "win32" else f"-{os.getuid()}"
    if _is_private(spare := Path(tempfile.gettempdir()) / f"wormway-cache{user}"):
        yield spare


def _is_private(folder: Path) -> bool:
    """Make it if it is missing. Machine code is loaded from it, so it must be no one else's."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    if sys.platform == "win32":  # where each user has a temporary folder
        return True
    is_ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid()
    return is_ours and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _is_writable(folder: Path) -> bool:
    """Make the folder if it is missing, and try it: permission bits don't tell the whole story."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except OSError:
        return False
    return True


def temporary_folder() -> Path:
    """A new folder, deleted when this process exits."""
    folder = tempfile.mkdtemp(prefix="wormway-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


_temporary_root = functools.cache(temporary_folder)
