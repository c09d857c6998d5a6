"""What a kernel's machine code depends on, so that an edit recompiles only the kernels it affects.

That is the bytecode of each function that it inlines, the constants that those read, the layout of
each Struct that it can reach, and the compiler itself.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import types

from wormway.native.hints import numba_type

Kernel = Callable[..., Any]

SHARED: dict[Kernel, str] = {}  # the kernels that are called by symbol, with their symbols


class Fingerprint(NamedTuple):
    digest: bytes
    callees: tuple[Kernel, ...]  # the shared kernels that it calls


@functools.cache
def fingerprint(entry: Kernel) -> Fingerprint:
    digest, functions = hashlib.sha256(_compiler_digest()), [entry]
    for function in functions:
        hints = function.__annotations__.values()
        if function is entry or function in SHARED:
            digest.update(repr([_layout(numba_type(hint)) for hint in hints]).encode())
        if function is entry or function not in SHARED:
            own, called = _body(function)
            digest.update(own)
            functions += [each for each in called if each not in functions]
    return Fingerprint(digest.digest(), tuple(f for f in functions[1:] if f in SHARED))


@functools.cache
def _body(function: Kernel) -> tuple[bytes, list[Kernel]]:
    """A digest of one function, and the kernels that it names."""
    code, called = function.__code__, list[Kernel]()
    facts: list[object] = [function.__module__, function.__name__, function.__defaults__]
    facts += [sorted(vars(function).get("fastmath") or ()), code.co_code, code.co_names]
    facts += [c.co_code if isinstance(c, CodeType) else c for c in code.co_consts]
    for value in _globals_in(function):
        if isinstance(value, FunctionType) and (value in SHARED or "fastmath" in vars(value)):
            called.append(value)
            facts.append(SHARED.get(value) or value.__qualname__)
        elif isinstance(value, np.ndarray):
            facts.append((value.dtype, value.shape, value.tobytes()))
        else:
            facts.append(getattr(value, "__name__", value))
    return hashlib.sha256(repr(facts).encode()).digest(), list(dict.fromkeys(called))


def _globals_in(function: Kernel) -> Iterator[object]:
    """Also those that it takes from a module, as in `commands.SEEK`."""
    names = function.__code__.co_names
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        # What NumPy's module holds depends on what else has been imported.
        if isinstance(value, ModuleType) and value is not np:
            yield from (vars(value)[name] for name in names if name in vars(value))


@functools.cache
def _layout(kind: Any) -> str:
    """A type, with those of its fields, elements or arguments."""
    if isinstance(kind, types.Array):
        return repr([_layout(kind.dtype), kind.ndim, kind.mutable])
    if isinstance(kind, types.ExternalFunctionPointer):
        return repr([_layout(each) for each in (*kind.sig.args, kind.sig.return_type)])
    if not hasattr(kind, "field_pointer"):  # it is no Struct
        return str(kind)
    fields = [(name, _layout(each)) for name, each in kind.fields.items()]
    return hashlib.sha256(repr(fields).encode()).hexdigest()


@functools.cache
def _compiler_digest() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).digest()
