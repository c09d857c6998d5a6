"""Walking nested dataclasses by their annotations, so that a new part needs no code to be stored.

A field is an array, a dataclass, a tuple of one type, a bool, int, float, str or bytes, or one of
these or None. Its path, such as `frames.links.targets`, names its array in a file; a private field
is stored without its underscore.
"""

import dataclasses
import functools
import types
from collections.abc import Mapping
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s

Arrays = Mapping[str, NDArray[Any]]
T = TypeVar("T")

_DTYPES: dict[Any, str] = {
    Float32s: "float32",
    Float64s: "float64",
    Int32s: "int32",
    Int64s: "int64",
}
_SCALARS: dict[Any, tuple[type, ...]] = {
    int: (int, np.integer),
    float: (float, int, np.floating, np.integer),
    str: (str,),
    bool: (bool, np.bool_),
}


class SchemaError(ValueError):
    """A part is not what the schema says it is."""


def require(holds: object, path: str, requirement: str) -> None:
    """Raise SchemaError unless the part at `path` meets the requirement."""
    if not holds:
        raise SchemaError(f"{path} must {requirement}")


def take_apart(record: object) -> tuple[Any, Arrays]:
    """What JSON can hold, and the arrays by path. Every value's type is checked on the way."""
    arrays: dict[str, NDArray[Any]] = {}
    return _plain(arrays, record, type(record), ""), arrays


def _plain(arrays: dict[str, NDArray[Any]], value: Any, hint: Any, path: str) -> Any:
    """As a closure it would refer to itself, and so keep the arrays until the collector came."""
    if type(value) is hint and hint in _SCALARS:
        return value
    hint, optional = _without_none(hint)
    if value is None and optional:
        return None
    if hint in _DTYPES:
        dtype = _DTYPES[hint]
        require(isinstance(value, np.ndarray) and value.dtype == dtype, path, f"be {dtype}")
        require(value.flags.c_contiguous and value.flags.aligned, path, "be C-contiguous")
        arrays[path] = value
        return path
    if hint is bytes:
        require(isinstance(value, bytes), path, "be bytes")
        if value:
            arrays[path] = np.frombuffer(value, np.uint8)
        return path if value else ""
    if hint in _SCALARS:
        fits = isinstance(value, _SCALARS[hint]) and (hint is bool or not isinstance(value, bool))
        require(fits, path, f"be of type {hint.__name__}")
        return hint(value)
    if item_hint := _item_of(hint):
        require(isinstance(value, tuple), path, "be a tuple")
        return [_plain(arrays, item, item_hint, f"{path}.{i}") for i, item in enumerate(value)]
    require(isinstance(value, hint), path, f"be of type {hint.__name__}")
    return {
        key: _plain(arrays, getattr(value, name), field_hint, f"{path}.{key}".lstrip("."))
        for name, key, field_hint in _fields(hint)
    }


def put_together(hint: Any, plain: Any, arrays: Arrays) -> Any:
    """Undo `take_apart`. A field that an older file lacks takes its default."""
    if plain is None or hint in _SCALARS:
        return plain
    hint, _ = _without_none(hint)
    if hint in _SCALARS:
        return plain
    if hint in _DTYPES:
        return arrays[plain]
    if hint is bytes:
        return arrays[plain].tobytes() if plain else b""
    if item_hint := _item_of(hint):
        return tuple([put_together(item_hint, item, arrays) for item in plain])
    return hint(
        **{
            name: put_together(field_hint, plain[key], arrays)
            for name, key, field_hint in _fields(hint)
            if key in plain
        }
    )


def rows_of(record: T, rows: slice | NDArray[Any]) -> T:
    """The same rows of every array in a record that holds only arrays and such records."""
    if isinstance(record, np.ndarray):
        return cast(T, record[rows])
    return type(record)(**{name: rows_of(part, rows) for name, part in vars(record).items()})


def joined(*records: T) -> T:
    """The rows of such records, end to end."""
    if isinstance(first := records[0], np.ndarray):
        return cast(T, np.concatenate(cast(Any, records)))
    return type(first)(**{name: joined(*(vars(r)[name] for r in records)) for name in vars(first)})


@functools.cache
def _fields(record_type: Any) -> list[tuple[str, str, Any]]:
    """The name of each field, the key that it is stored under, and its type."""
    hints, fields = get_type_hints(record_type), dataclasses.fields(record_type)
    return [(field.name, field.name.removeprefix("_"), hints[field.name]) for field in fields]


@functools.cache
def _item_of(hint: Any) -> Any:
    """The type of a tuple's items; None for what is no tuple."""
    return get_args(hint)[0] if get_origin(hint) is tuple else None


@functools.cache
def _without_none(hint: Any) -> tuple[Any, bool]:
    options = get_args(hint)
    return (options[0], True) if types.NoneType in options else (hint, False)
