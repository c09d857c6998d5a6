"""A user's mode calls our largest kernels by name, so an edit need not compile them again."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import extending, types

from wormway.modes import contract
from wormway.native.compiler import FLAGS, address_of
from wormway.native.hints import numba_type

F = TypeVar("F", bound=Callable[..., Any])

KERNEL_FLAGS = FLAGS | {"boundscheck": True}

LINKED: dict[str, Callable[..., Any]] = {}


def link_kernels() -> None:
    """Before any code that calls them is made or loaded."""
    for symbol, function in LINKED.items():
        binding.add_symbol(symbol, address_of(function))


def _by_name(function: F) -> F:
    LINKED[symbol := f"wormway_{function.__name__}"] = function
    *arguments, result = map(numba_type, function.__annotations__.values())
    external = types.ExternalFunction(symbol, result(*arguments))

    def in_python(*given: Any) -> Any:
        return function(*given)

    extending.overload(in_python, jit_options=KERNEL_FLAGS)(
        lambda *given: lambda *given: external(*given)
    )
    return cast(F, in_python)


jump, jump_now = _by_name(contract.jump), _by_name(contract.jump_now)
