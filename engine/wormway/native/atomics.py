"""A number that one thread publishes to another. Some processors reorder plain loads and stores."""

# mypy: disable-error-code="untyped-decorator"

from typing import Any

from numba import extending, types

from wormway.native.compiler import kernel
from wormway.native.structs import Struct


class Atomic(Struct):
    value: int = 0  # plain access is for the one thread that writes it


@kernel
def acquire(atomic: Atomic) -> int:
    """Read it, and see all that was written before it was released."""
    value: int = _load_acquire(atomic)
    return value


@kernel
def release(atomic: Atomic, value: int) -> None:
    _store_release(atomic, value)


@kernel
def exchange(atomic: Atomic, value: int) -> int:
    """Write it, and return what it was. Of several threads, only one gets each value."""
    old: int = _exchange(atomic, value)
    return old


@kernel
def fence() -> None:
    """No load or store is moved across it."""
    _fence()


def _load(_typing: Any, atomic: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = atomic.field_pointer(context, builder, args[0], "value")
        return builder.load_atomic(pointer, "acquire", 8)

    return types.int64(atomic), generate


def _store(_typing: Any, atomic: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = atomic.field_pointer(context, builder, args[0], "value")
        builder.store_atomic(args[1], pointer, "release", 8)
        return context.get_dummy_value()

    return types.void(atomic, types.int64), generate


def _swap(_typing: Any, atomic: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = atomic.field_pointer(context, builder, args[0], "value")
        return builder.atomic_rmw("xchg", pointer, args[1], "acq_rel")

    return types.int64(atomic, types.int64), generate


def _order(_typing: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.void(), generate


_load_acquire, _store_release, _exchange, _fence = map(
    extending.intrinsic, (_load, _store, _swap, _order)
)
