"""Dataclasses that live in native memory, so that kernels can read `source.links[frame, k]`.

A kernel gets a Struct as one pointer. Its fields are numbers, arrays, other Structs (or None),
lists of Structs and function pointers.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import ctypes
import functools
import operator
from dataclasses import dataclass
from typing import Any, dataclass_transform

import numpy as np
from numba import extending, types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.np.numpy_support import as_dtype

from wormway.native.compiler import address_of
from wormway.native.hints import numba_type

_SCALARS = {types.float64: "f8", types.boolean: "?"}


class _StructType(types.Type):
    """A pointer to a Struct."""

    def __init__(self, cls: type) -> None:
        self.fields = {name: numba_type(hint) for name, hint in cls.__annotations__.items()}
        slots = [
            (name, "i8", (5 + 2 * kind.ndim,))  # Numba's array header
            if isinstance(kind, types.Array)
            else (name, _SCALARS.get(kind, "i8"))
            for name, kind in self.fields.items()
        ]
        self.layout: Any = np.dtype(slots, align=True)
        super().__init__(f"{cls.__module__}.{cls.__qualname__}")

    def can_convert_to(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.voidptr else None

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.none else None

    def field_pointer(self, context: Any, builder: Any, base: Any, name: str) -> Any:
        field = builder.gep(base, [context.get_constant(types.intp, self.layout.fields[name][1])])
        return builder.bitcast(field, context.get_data_type(self.fields[name]).as_pointer())


@dataclass_transform(eq_default=False)
class Struct:
    """The host must hold a Struct for as long as compiled code can reach it.

    A Struct holds what the host put in its fields, and from Python a pointer field reads as that,
    whatever a kernel has stored there since.
    """

    def __init_subclass__(cls: Any) -> None:
        cls._numba_type_ = _StructType(dataclass(eq=False, repr=False)(cls))
        for name, kind in cls._numba_type_.fields.items():
            get, put = (functools.partial(access, name) for access in (_get_field, _setter(kind)))
            setattr(cls, name, property(get, put))

    def __new__(cls: Any, *_args: Any, **_kwargs: Any) -> Any:
        self = object.__new__(cls)
        self._memory, self._held = np.zeros((), cls._numba_type_.layout), {}
        self._address = ctypes.addressof(ctypes.c_char.from_buffer(self._memory))
        return self

    @property
    def _as_parameter_(self: Any) -> ctypes.c_void_p:
        """How ctypes passes it."""
        return ctypes.c_void_p(self._address)


def address(struct: Struct) -> int:
    """Where a Struct lives, for a C library to hand back to a kernel."""
    return int(struct._as_parameter_.value or 0)


def _get_field(name: str, struct: Any) -> Any:
    return struct._held[name][0] if name in struct._held else struct._memory[name].item()


def _setter(kind: Any) -> Any:
    """Chosen once: `isinstance` is slow on Numba's types, and an engine has 30,000 fields."""
    if isinstance(kind, types.Number | types.Boolean):
        return _set_number
    if isinstance(kind, types.Array):
        return _set_array
    return _set_function if isinstance(kind, types.ExternalFunctionPointer) else _set_struct


def _set_number(name: str, struct: Any, number: Any) -> None:
    struct._memory[name] = number


def _set_array(name: str, struct: Any, value: Any) -> None:
    array = _checked_array(name, struct._numba_type_.fields[name], value)
    header = (0, 0, array.size, array.itemsize, array.ctypes.data)  # the zeros: no owner
    struct._memory[name] = (*header, *array.shape, *array.strides)
    struct._held[name] = value, array


def _set_function(name: str, struct: Any, function: Any) -> None:
    if hasattr(function, "__code__"):
        struct._memory[name] = address_of(function)
    else:  # it is a C function already
        struct._memory[name] = ctypes.cast(function, ctypes.c_void_p).value
    struct._held[name] = function, None


def _set_struct(name: str, struct: Any, value: Any) -> None:
    struct._memory[name] = _checked_address(name, struct._numba_type_.fields[name], value)
    struct._held[name] = value, None


def _checked_address(name: str, kind: Any, struct: Any) -> int:
    if struct is None:
        return 0
    if kind not in (types.voidptr, struct._numba_type_):
        raise TypeError(f"{name} must be {kind}, not {struct._numba_type_}")
    return int(struct._address)


def _checked_array(name: str, kind: Any, value: Any) -> Any:
    if isinstance(kind.dtype, _StructType):
        return np.array([_checked_address(name, kind.dtype, item) for item in value], np.int64)
    fits = (value.dtype, value.ndim) == (as_dtype(kind.dtype), kind.ndim)
    if not (fits and value.flags.c_contiguous and (value.flags.writeable or not kind.mutable)):
        raise TypeError(f"{name} must be {kind}, not {value.dtype} of shape {value.shape}")
    return value


extending.register_model(_StructType)(extending.models.OpaqueModel)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType
    generic_resolve: Any = staticmethod(lambda kind, name: kind.fields.get(name))


@extending.lower_getattr_generic(_StructType)
def _load(context: Any, builder: Any, kind: _StructType, base: Any, name: str) -> Any:
    pointer = kind.field_pointer(context, builder, base, name)
    return context.unpack_value(builder, kind.fields[name], pointer)


@extending.lower_setattr_generic(_StructType)
def _store(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, args[1], given, kind.fields[name])
    pointer = kind.field_pointer(context, builder, args[0], name)
    context.pack_value(builder, kind.fields[name], value, pointer)


@extending.lower_cast(_StructType, types.voidptr)
def _forget_layout(_context: Any, _builder: Any, _from: Any, _to: Any, pointer: Any) -> Any:
    return pointer


@extending.lower_cast(types.none, _StructType)
def _null(context: Any, _builder: Any, _from: Any, to: Any, _none: Any) -> Any:
    return context.get_constant_null(to)


@extending.lower_builtin(operator.is_, _StructType, types.none)
def _is_null(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    """Test fields and locals only: Numba takes it as given that an argument is not None."""
    return builder.icmp_unsigned("==", args[0], args[0].type(None))


@extending.lower_builtin(operator.is_, _StructType, _StructType)
def _is_same(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    return builder.icmp_unsigned("==", *args)
