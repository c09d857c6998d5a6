"""Arithmetic that Numba would leave to a call into libm, which stops a loop from vectorising."""

# mypy: disable-error-code="untyped-decorator"

import math
from typing import Any, TypeVar, cast

from numba import extending, types

Real = TypeVar("Real")


def square_root(value: Real) -> Real:
    """The processor's own instruction, in the precision of `value`."""
    return cast(Real, math.sqrt(cast(float, value)))


@extending.type_callable(square_root)
def _same_type(_context: Any) -> Any:
    return lambda value: value if isinstance(value, types.Float) else None


@extending.lower_builtin(square_root, types.Float)
def _instruction(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [args[0].type]), args)
