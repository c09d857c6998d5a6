"""Turns annotated Python functions into code that is safe on the audio thread."""

import contextlib
import ctypes
import functools
import pickle
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from llvmlite import binding
from numba import extending, types
from numba.core import ccallback
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from wormway.native.fingerprints import SHARED, Kernel, fingerprint
from wormway.native.hints import numba_type
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.jit import kernel_folder
from wormway_analysis.base.linking import ShortPipeline, linking_once
from wormway_analysis.base.output import written_whole

F = TypeVar("F", bound=Kernel)

# No heap or reference counts, and division never raises.
FLAGS = {"_nrt": False, "error_model": "numpy"}
_OF_A_HELPER = {"pipeline_class": ShortPipeline, "no_cfunc_wrapper": True, **FLAGS}

_C_TYPES = {
    types.void: None,
    types.boolean: ctypes.c_bool,
    types.int32: ctypes.c_int32,
    types.uint32: ctypes.c_uint32,
    types.int64: ctypes.c_int64,
    types.uint64: ctypes.c_uint64,
    types.float64: ctypes.c_double,
}


class MachineCode(NamedTuple):
    library: Any  # as Numba serialises it
    symbol: str  # of the C function in it
    links: frozenset[str]  # every symbol that it needs from outside, bar LLVM's own


def kernel(function: F) -> F:
    """Let compiled code call this function. Called from Python, it is still plain Python."""
    return _register(function, fastmath=False)


def inner_loop(function: F) -> F:
    """A kernel whose sums may be reordered, so that they vectorise. NaN keeps its meaning."""
    return _register(function, fastmath={"reassoc", "contract", "nsz"})


def shared_kernel(function: F) -> F:
    """A large kernel that is compiled once, and called by its symbol. It takes no arrays."""
    *arguments, result = _types(function)
    symbol = SHARED[function] = f"{function.__module__}.{function.__name__}".replace(".", "_")
    external = types.ExternalFunction(symbol, result(*arguments))
    options = {"fastmath": False, **_OF_A_HELPER}
    extending.overload(function, jit_options=options)(
        lambda *given: lambda *given: external(*given)
    )
    return function


@functools.cache
def address_of(function: Kernel) -> int:
    """Compile a kernel to a C function, typed by its annotations, or fetch it from the cache."""
    return load(machine_code(function))


@functools.cache
def entry_point(function: Kernel, *, is_brief: bool = False) -> Callable[..., Any]:
    """The compiled kernel, callable from Python.

    It runs without the GIL, unless it is so brief that winning that back would be its whole cost.
    """
    *arguments, result = (_C_TYPES.get(kind, ctypes.c_void_p) for kind in _types(function))
    prototype: Any = ctypes.PYFUNCTYPE if is_brief else ctypes.CFUNCTYPE
    call: Callable[..., Any] = prototype(result, *arguments)(address_of(function))
    return call


def with_callees(*functions: Kernel) -> list[Kernel]:
    """Each after the shared kernels that it calls."""
    found = (k for f in functions for k in (*with_callees(*fingerprint(f).callees), f))
    return list(dict.fromkeys(found))


def is_compiled(function: Kernel) -> bool:
    """Whether the cache holds it and all that it calls, so that using it will be quick."""
    return all(_file_of(each).exists() for each in with_callees(function))


def uncompiled(functions: Iterable[Kernel]) -> list[Kernel]:
    """Those that the cache lacks, each after the shared kernels that it calls."""
    return [each for each in with_callees(*functions) if not is_compiled(each)]


def machine_code(function: Kernel) -> MachineCode:
    """From the cache, or else compiled into it."""
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        return MachineCode(*pickle.loads(_file_of(function).read_bytes()))
    *arguments, result = _types(function)
    link_shared(*fingerprint(function).callees)
    with linking_once():
        options = {"fastmath": False, **FLAGS}
        compiled = ccallback.CFunc(function, (arguments, result), {}, options, ShortPipeline)
        compiled.compile()
        code = machine_code_of(compiled)
    with contextlib.suppress(WormwayError), written_whole(_file_of(function)) as draft:
        draft.write_bytes(pickle.dumps(tuple(code)))
    return code


def machine_code_of(compiled: Any) -> MachineCode:
    """Of a C function that has just been compiled."""
    library = compiled._library
    declared = (each.name for each in library._final_module.functions if each.is_declaration)
    links = frozenset(name for name in declared if not re.match(r"llvm\.", name))
    return MachineCode(library.serialize_using_object_code(), compiled.native_name, links)


def load(code: MachineCode) -> int:
    """The address of its function, which stays for as long as the process."""
    link_shared(*(function for function, symbol in SHARED.items() if symbol in code.links))
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().unserialize_library(code.library)
        return int(library.get_pointer_to_function(code.symbol))


def link_shared(*functions: Kernel) -> None:
    """Before any code that calls them is emitted or loaded."""
    for function in functions:
        binding.add_symbol(SHARED[function], address_of(function))


def _register(function: F, fastmath: object) -> F:
    function.__dict__["fastmath"] = fastmath
    extending.register_jitable(fastmath=fastmath, **_OF_A_HELPER)(function)
    return function


@functools.cache
def _file_of(function: Kernel) -> Path:
    return kernel_folder(fingerprint(function).digest) / f"{function.__name__}.pickle"


def _types(function: Kernel) -> list[Any]:
    return [numba_type(hint) for hint in function.__annotations__.values()]
