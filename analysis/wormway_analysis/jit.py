"""Compiling with Numba, through a cache that can be trusted.

Numba's own cache sits beside the source, misses a change in a callee's file, and ignores bounds
checking. Here each state of a package's source has a folder of its own in the user's cache.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba.core import caching

from wormway_analysis.folders import cache_folder, prune_beside

F = TypeVar("F", bound=Callable[..., Any])

_FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError)

_config_lock = threading.RLock()


@functools.cache
def kernel_folder(*source_folders: Path) -> Path:
    """The cache folder for kernels whose source lies in these folders."""
    machine = binding.get_process_triple()  # a Mac may run both Intel's Python and Apple's
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK} {machine}".encode())
    for source in source_folders:
        for file in sorted(source.rglob("*.py")):
            digest.update(file.read_bytes())
    folder = cache_folder(f"kernels/{digest.hexdigest()[:16]}")
    prune_beside(folder, _FOLDER_NAME)
    return folder


@contextlib.contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Functions declared inside this block are cached in `folder`; the caller's own are not."""
    with _config_lock:
        callers = numba.config.CACHE_DIR, caching.IndexDataCacheFile
        numba.config.CACHE_DIR, caching.IndexDataCacheFile = str(folder), _CacheFiles
        try:
            yield
        finally:
            numba.config.CACHE_DIR, caching.IndexDataCacheFile = callers


class _CacheFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A full disk, or a file that a power cut has emptied, costs only the time to compile.

    Numba numbers a function's files as it goes, so two processes that compile it for different
    types can each take the other's machine code for their own. Here the types name the file.
    """

    def load(self, key: Any) -> Any:
        with contextlib.suppress(*_UNREADABLE):
            return super().load(key)
        return None

    def save(self, key: Any, data: Any) -> None:
        number = int.from_bytes(hashlib.sha256(repr(key).encode()).digest()[:8])
        with contextlib.suppress(OSError):
            self._save_data(name := self._data_name(number), data)
            self._save_index(self._load_index() | {key: name})

    def _load_index(self) -> Any:
        with contextlib.suppress(*_UNREADABLE):
            return super()._load_index()
        return {}


def compiled(*, fastmath: bool = False) -> Callable[[F], F]:
    """Compile an analysis kernel. It releases the GIL, so threads can share out its work.

    It may call kernels of its own subpackage only, whose source is what keys its cache.
    """

    def decorate(function: F) -> F:
        with caching_in(kernel_folder(Path(function.__code__.co_filename).parent)):
            jit = numba.njit(cache=True, nogil=True, fastmath=fastmath, error_model="numpy")
            result: F = jit(function)
        return result

    return decorate
