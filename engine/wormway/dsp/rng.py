"""Random numbers for kernels. Each player has a generator of its own."""

import numpy as np

from wormway.native.compiler import kernel
from wormway.native.structs import Struct

_MANTISSA = (1 << 53) - 1
_PRIME, _GOLDEN = (1 << 31) - 1, 0x9E3779B1


class Rng(Struct):
    state: int  # never 0


def new_rng(*seeds: int) -> Rng:
    return Rng(int(np.random.default_rng(seeds).integers(1, 2**63)))


@kernel
def stir(rng: Rng, number: int) -> None:
    """Make its numbers depend on this one as well."""
    rng.state = (rng.state ^ (number % _PRIME * _GOLDEN)) or 1


@kernel
def uniform(rng: Rng) -> float:
    """From 0 up to 1, by Marsaglia's xorshift."""
    state = rng.state
    state ^= state << 13
    state ^= (state >> 7) & ((1 << 57) - 1)  # the mask undoes the sign's spread
    state ^= state << 17
    rng.state = state
    return ((state >> 11) & _MANTISSA) / (_MANTISSA + 1)


@kernel
def below(rng: Rng, count: int) -> int:
    return int(uniform(rng) * count)


@kernel
def spread(index: int, offset: int, count: int, most: int) -> int:
    """Of at most `most` picks spread evenly over `count` things from a random offset, this one."""
    return (offset + index * count // min(count, most)) % count
