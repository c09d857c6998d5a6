"""Instructions of the processor that Numba has no name for."""

# mypy: disable-error-code="untyped-decorator"

import math
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import extending, types

Real = TypeVar("Real")


def square_root(value: Real) -> Real:
    """In the precision of `value`. `math.sqrt` calls libm, which stops a loop from vectorising."""
    return cast(Real, math.sqrt(cast(float, value)))


@extending.type_callable(square_root)
def _same_type(_context: Any) -> Any:
    return lambda value: value if isinstance(value, types.Float) else None


@extending.lower_builtin(square_root, types.Float)
def _instruction(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [args[0].type]), args)


def prefetch(samples: Any, index: int) -> None:
    """Start fetching an element from memory. It is only a hint, so the index may lie anywhere."""


@extending.type_callable(prefetch)
def _nothing(_context: Any) -> Any:
    return lambda samples, index: types.void


@extending.lower_builtin(prefetch, types.Array, types.Integer)
def _hint(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    pointer = builder.bitcast(builder.gep(data, [args[1]]), context.get_value_type(types.voidptr))
    for_reading, kept_near, of_data = (ir.IntType(32)(flag) for flag in (0, 2, 1))
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[of_data.type] * 3])
    function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
    builder.call(function, [pointer, for_reading, kept_near, of_data])
    return context.get_dummy_value()
