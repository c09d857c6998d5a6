"""Eight samples at once, for the loops that the compiler can't vectorise well by itself.

`Lanes` add, subtract, multiply and divide, with each other and with numbers. LLVM gives them the
machine's own vectors. Called from Python, they are NumPy arrays.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global

from wormway_analysis.base.arrays import Float32s

LANES = 8

F = TypeVar("F", bound=Callable[..., Any])

_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType("Lanes")
Lanes = Annotated[Any, _LANES]


def _lowered(result: Any, emit: Callable[..., Any]) -> Callable[[F], F]:
    """`emit` gets the builder and the arguments; a row and an index come as one pointer."""

    def register(function: F) -> F:
        class Typing(AbstractTemplate):
            key = function

            def generic(self, given: Any, _named: Any) -> Any:
                is_ours = function.__module__ == __name__ or _LANES in given
                return result(*given) if is_ours else None

        infer_global(function, types.Function(Typing))

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kinds, values = list(signature.args), list[Any]()
            if isinstance(kinds[0], types.Array):
                values, kinds, args = [_pointer(context, builder, kinds, args)], kinds[2:], args[2:]
            for kind, value in zip(kinds, args, strict=True):
                values.append(value if kind == _LANES else _spread(context, builder, kind, value))
            made = emit(builder, *values)
            if isinstance(result, types.BaseTuple):
                return context.make_tuple(builder, result, made)
            return context.get_dummy_value() if result == types.void else made

        if function.__module__ == __name__:
            extending.lower_builtin(function, types.VarArg(types.Any))(lower)
        else:
            for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
                extending.lower_builtin(function, *kinds)(lower)
        return function

    return register


def _pointer(context: Any, builder: Any, kinds: Any, args: Any) -> Any:
    if kinds[0].ndim != 1 or kinds[0].dtype != types.float32 or kinds[0].layout != "C":
        raise TypeError(f"lanes can't be taken from {kinds[0]}")
    row = context.make_array(kinds[0])(context, builder, args[0])
    index = context.cast(builder, args[1], kinds[1], types.intp)
    for end in (0, LANES - 1) if context.enable_boundscheck else ():
        cgutils.do_boundscheck(context, builder, builder.add(index, index.type(end)), row.nitems, 0)
    return builder.bitcast(builder.gep(row.data, [index]), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, kind: Any, number: Any) -> Any:
    one = builder.insert_element(
        _VECTOR(None), context.cast(builder, number, kind, types.float32), _INDEX(0)
    )
    return _picked(builder, one, one, [0] * LANES)


def _picked(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, LANES)([int(n) for n in order]))


def _folded(builder: Any, lanes: Any, combine: Callable[..., Any]) -> Any:
    for half in (4, 2, 1):
        lanes = combine(
            builder, lanes, _picked(builder, lanes, lanes, [n ^ half for n in range(LANES)])
        )
    return builder.extract_element(lanes, _INDEX(0))


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _shuffle(order: Sequence[int]) -> Callable[[Lanes, Lanes], tuple[Lanes, Lanes]]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return _picked(builder, a, b, order[:LANES]), _picked(builder, a, b, order[LANES:])

    @_lowered(types.UniTuple(_LANES, 2), emit)
    def shuffled(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
        both = np.concatenate([a, b])[list(order)]
        return both[:LANES], both[LANES:]

    return shuffled


for _names, _instruction in (
    ("add", "fadd"),
    ("sub", "fsub"),
    ("mul", "fmul"),
    ("truediv", "fdiv"),
):
    for _name in (_names, f"i{_names}"):
        _lowered(_LANES, getattr(ir.IRBuilder, _instruction))(getattr(operator, _name))


@_lowered(_LANES, lambda builder, at: builder.load(at, align=4))
def load(row: Float32s, first: int) -> Lanes:
    return row[first : first + LANES].copy()


@_lowered(types.void, lambda builder, at, lanes: builder.store(lanes, at, align=4))
def store(row: Float32s, first: int, lanes: Lanes) -> None:
    row[first : first + LANES] = lanes


@_lowered(_LANES, lambda _, lanes: lanes)
def each(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


@_lowered(_LANES, lambda builder, first: builder.fadd(first, _VECTOR([*map(float, range(LANES))])))
def counting(first: float) -> Lanes:
    return np.float32(first) + np.arange(LANES, dtype=np.float32)


@_lowered(_LANES, _greater)
def at_least(lanes: Lanes, least: Lanes) -> Lanes:
    return np.maximum(lanes, least)


@_lowered(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
def at_most(lanes: Lanes, most: Lanes) -> Lanes:
    return np.minimum(lanes, most)


def _where_above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


@_lowered(_LANES, _where_above)
def where_above(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a > b, then, otherwise)


@_lowered(types.float32, lambda builder, lanes: builder.extract_element(lanes, _INDEX(0)))
def first_lane(lanes: Lanes) -> float:
    return float(lanes[0])


def _over_root(builder: Any, lanes: Any, squares: Any) -> Any:
    kind, flags = ir.FunctionType(_VECTOR, [_VECTOR]), ["fast"]  # so that it may use an estimate
    root = cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f32")
    return builder.fdiv(lanes, builder.call(root, [squares], fastmath=flags), flags=flags)


@_lowered(_LANES, _over_root)
def over_roots(lanes: Lanes, squares: Lanes) -> Lanes:
    """Divided by the roots of positive numbers, to within the last bit or two."""
    return lanes / np.sqrt(squares)


@_lowered(_LANES, lambda builder, lanes: _picked(builder, lanes, lanes, range(LANES)[::-1]))
def backwards(lanes: Lanes) -> Lanes:
    return lanes[::-1]


def _running(builder: Any, lanes: Any) -> Any:
    for step in (1, 2, 4):
        order = range(LANES - step, 2 * LANES - step)
        lanes = builder.fadd(lanes, _picked(builder, _VECTOR(None), lanes, order))
    return lanes


@_lowered(_LANES, _running)
def running_totals(lanes: Lanes) -> Lanes:
    return np.cumsum(lanes)


@_lowered(types.float32, lambda builder, lanes: _folded(builder, lanes, ir.IRBuilder.fadd))
def total(lanes: Lanes) -> float:
    return float(lanes.sum())


@_lowered(types.float32, lambda builder, lanes: _folded(builder, lanes, _greater))
def highest(lanes: Lanes) -> float:
    return float(lanes.max())


def _find(builder: Any, lanes: Any, value: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("==", lanes, value), ir.IntType(LANES))
    return builder.zext(builder.cttz(bits, cgutils.false_bit), ir.IntType(64))


@_lowered(types.int64, _find)
def lane_of(lanes: Lanes, value: float) -> int:
    """The first that has it."""
    return int(np.argmax(lanes == value))


_BOTH = np.arange(2 * LANES)

# Each takes two and gives two: runs of that length from each by turns; or the evens and the odds.
zip_ones, zip_twos, zip_fours = (
    _shuffle(_BOTH.reshape(2, -1, run).swapaxes(0, 1).ravel().tolist()) for run in (1, 2, 4)
)
unzip = _shuffle(_BOTH.reshape(-1, 2).T.ravel().tolist())
