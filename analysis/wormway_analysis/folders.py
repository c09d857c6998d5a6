"""Where Wormway keeps what it can make again."""

import atexit
import functools
import shutil
import tempfile
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path:
    """A folder in the user's cache or, where that is read-only, one that lasts for this run."""
    folder = platformdirs.user_cache_path("wormway", appauthor=False) / name
    if not is_writable(folder):
        folder = _passing_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def is_writable(folder: Path) -> bool:
    """Make the folder if it is missing, and try it: permission bits don't tell the whole story."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _passing_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="wormway-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
