"""Compiling with Numba, through a cache that can be trusted.

Numba's own cache sits beside the source, misses a change in a callee's file, and ignores bounds
checking. Here each state of a package's source has a folder of its own in the user's cache.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba import extending
from numba.core import caching, codegen, registry

from wormway_analysis.base import linking
from wormway_analysis.base.folders import cache_folder, prune_beside

F = TypeVar("F", bound=Callable[..., Any])

_FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError)

_config_lock = threading.RLock()


def kernel_folder(source_digest: bytes) -> Path:
    """The cache folder for the machine code of this source, on this machine."""
    name = hashlib.sha256(_toolchain() + source_digest).hexdigest()[:16]
    prune_beside(folder := cache_folder(f"kernels/{name}"), _FOLDER_NAME)
    return folder


@functools.cache
def _toolchain() -> bytes:
    """A home may be shared by several machines, and a Mac may run Intel's Python and Apple's."""
    config, versions = numba.config, (numba.__version__, sys.implementation.cache_tag)
    processor = binding.get_host_cpu_name(), codegen.get_host_cpu_features()
    chosen = config.BOUNDSCHECK, config.CPU_NAME, config.CPU_FEATURES, config.OPT
    facts = versions, binding.get_process_triple(), processor, chosen
    return repr(facts).encode() + Path(linking.__file__).read_bytes()


@functools.cache
def _folder_of_package(package: Path) -> Path:
    return kernel_folder(b"".join(file.read_bytes() for file in sorted(package.rglob("*.py"))))


def _cache_in(folder: Path, dispatcher: Any) -> None:
    """Numba's settings are global, so they are put back for the user's own functions."""
    with _config_lock:
        callers = numba.config.CACHE_DIR, caching.IndexDataCacheFile
        numba.config.CACHE_DIR, caching.IndexDataCacheFile = str(folder), _CacheFiles
        try:
            dispatcher.enable_caching()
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


def compiled(*, fastmath: bool = False, allocates: bool = False) -> Callable[[F], F]:
    """Compile an analysis kernel. It releases the GIL, so threads can share out its work.

    One that `allocates` arrays or lists takes twice as long to compile.
    It may call helpers of its own subpackage only, whose source is what keys its cache.
    """

    def decorate(function: F) -> F:
        options = {"nopython": True, "nogil": True, "_nrt": allocates, **_flags(fastmath)}
        dispatcher = _Dispatcher(function, {}, options, linking.ShortPipeline)
        _cache_in(_folder_of_package(Path(function.__code__.co_filename).parent), dispatcher)
        return cast(F, dispatcher)

    return decorate


def inlined(*, fastmath: bool = False) -> Callable[[F], F]:
    """A helper of compiled kernels. Called from Python, it is plain Python."""
    options = {"pipeline_class": linking.ShortPipeline, **_flags(fastmath)}
    return cast(Callable[[F], F], extending.register_jitable(**options))


def _flags(fastmath: bool) -> dict[str, object]:
    return {"fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Dispatcher(registry.CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        with linking.linking_once():
            return super().compile(signature)
