"""Turns annotated Python functions into code that is safe on the audio thread."""

import contextlib
import ctypes
import functools
import json
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import extending, types
from numba.core import caching, ccallback

from wormway.native.hints import numba_type
from wormway_analysis.errors import WormwayError
from wormway_analysis.jit import caching_in, kernel_folder
from wormway_analysis.output import written_whole

F = TypeVar("F", bound=Callable[..., Any])

# No heap or reference counts. Division never raises. Inlining lets LLVM drop unused error paths.
FLAGS = {"_nrt": False, "error_model": "numpy", "forceinline": True}

_PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = [_PACKAGE / name for name in ("native", "spec", "dsp", "modes", "effects", "rt")]

_C_TYPES = {
    types.void: None,
    types.boolean: ctypes.c_bool,
    types.int32: ctypes.c_int32,
    types.uint32: ctypes.c_uint32,
    types.int64: ctypes.c_int64,
    types.uint64: ctypes.c_uint64,
    types.float64: ctypes.c_double,
}


def kernel(function: F) -> F:
    """Let compiled code call this function. Called from Python, it is still plain Python."""
    extending.register_jitable(fastmath=False, **FLAGS)(function)
    return function


def inner_loop(function: F) -> F:
    """A kernel whose sums may be reordered, so that they vectorise. NaN keeps its meaning."""
    extending.register_jitable(fastmath={"reassoc", "contract", "nsz"}, **FLAGS)(function)
    return function


def address_of(function: Callable[..., Any]) -> int:
    """Compile a kernel to a C function, typed by its annotations, or fetch it from the cache."""
    return int(_cached(function).address)


@functools.cache
def entry_point(function: Callable[..., Any], *, is_brief: bool = False) -> Callable[..., Any]:
    """The compiled kernel, callable from Python.

    It runs without the GIL, unless it is so brief that winning that back would be its whole cost.
    """
    *arguments, result = (_C_TYPES.get(kind, ctypes.c_void_p) for kind in _types(function))
    prototype: Any = ctypes.PYFUNCTYPE if is_brief else ctypes.CFUNCTYPE
    call: Callable[..., Any] = prototype(result, *arguments)(address_of(function))
    return call


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether the cache holds this kernel of ours, so that using it will be quick."""
    return _links_file(function).exists()


def foreign_symbols(function: Callable[..., Any]) -> set[str]:
    """All that a kernel links to, bar LLVM's own. Cached code has no IR, so it was noted."""
    if is_compiled(function):
        return set(json.loads(_links_file(function).read_text()))
    return links_in(_compile(function, cache=False))


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba readies its whole compiler before it loads code, which is half of a warm start.

    Kernels link to nothing of Numba's, so they can do without.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lacks_links = _is_ours(function) and not is_compiled(function)
        if _is_ours(function):  # the folder is keyed on its text, so every install can share it
            file = _links_file(function)
            self._cache_file = caching.IndexDataCacheFile(str(file.parent), file.stem, "")

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._lacks_links:  # a process may have been stopped between saving the two
            return None
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):  # then compile again
            return self._load_overload(signature, context)
        return None


@functools.cache  # also keeps the machine code alive
def _cached(function: Callable[..., Any]) -> Any:
    compiled = _compile(function, cache=True)
    if _is_ours(function) and not compiled.cache_hits:
        with contextlib.suppress(WormwayError), written_whole(_links_file(function)) as draft:
            draft.write_text(json.dumps(sorted(links_in(compiled))))
    return compiled


def _links_file(function: Callable[..., Any]) -> Path:
    name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}.links"
    return kernel_folder(*_KERNEL_SOURCES) / name


def links_in(compiled: Any) -> set[str]:
    """Of a C function that has just been compiled."""
    if "define" not in (ir := compiled.inspect_llvm()):
        raise RuntimeError(f"Numba gave no IR for {compiled.__name__}")
    return set(re.findall(r"^declare [^@]*@(?!llvm\.)([^(]+)", ir, re.MULTILINE))


def _is_ours(function: Callable[..., Any]) -> bool:
    return any(map(Path(function.__code__.co_filename).is_relative_to, _KERNEL_SOURCES))


def _compile(function: Callable[..., Any], *, cache: bool) -> Any:
    *arguments, result = _types(function)
    compiled = ccallback.CFunc(function, (arguments, result), {}, {"fastmath": False, **FLAGS})
    if cache:
        with caching_in(kernel_folder(*_KERNEL_SOURCES)):
            compiled._cache = _QuickCache(function)
    compiled.compile()
    return compiled


def _types(function: Callable[..., Any]) -> list[Any]:
    return [numba_type(hint) for hint in function.__annotations__.values()]
