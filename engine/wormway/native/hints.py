"""Annotations that mean the same to mypy and to Numba."""

import types as python_types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray


@dataclass(frozen=True)
class _Shape:
    dimensions: int
    readonly: bool = False


T = TypeVar("T", bound=np.generic)
Vector = Annotated[NDArray[T], _Shape(1)]
Matrix = Annotated[NDArray[T], _Shape(2)]
FixedVector = Annotated[NDArray[T], _Shape(1, readonly=True)]
FixedMatrix = Annotated[NDArray[T], _Shape(2, readonly=True)]

CInt = Annotated[int, types.intc]
CUInt = Annotated[int, types.uintc]
CULong = Annotated[int, types.ulong]
CFloats = Annotated[Any, types.CPointer(types.float32)]

_PLAIN = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.void,
    Any: types.voidptr,  # a Struct whose layout only its owner knows
}


def records(dtype: np.dtype[np.void]) -> Any:
    """For `Annotated`: a vector of NumPy records."""
    return types.Array(numba.from_dtype(dtype), 1, "C")


def numba_type(hint: Any) -> Any:
    origin, args = get_origin(hint), get_args(hint)
    if origin is list:
        return types.Array(numba_type(args[0]), 1, "C", readonly=True)
    if origin is Callable:  # `id` fills a hook that only ctypes and cffi objects use
        return types.ExternalFunctionPointer(numba_type(args[1])(*map(numba_type, args[0])), id)
    if origin in (Union, python_types.UnionType):  # `SomeStruct | None`: a pointer may be null
        return numba_type(args[0])
    if origin is Annotated and isinstance(shape := args[1], _Shape):
        (scalar,) = get_args(get_args(args[0])[-1]) or get_args(args[0])
        return types.Array(numba.from_dtype(scalar), shape.dimensions, "C", shape.readonly)
    if origin is Annotated:
        return args[1]
    return _PLAIN.get(hint) or hint._numba_type_
