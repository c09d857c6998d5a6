"""Random numbers for kernels. Each player has a generator of its own."""

import numpy as np

from wormway.native.compiler import kernel
from wormway.native.structs import Struct

_MANTISSA = (1 << 53) - 1
_PRIME, _GOLDEN = (1 << 31) - 1, 0x9E3779B1


class Dice(Struct):
    state: int  # never 0


def new_dice(*seeds: int) -> Dice:
    return Dice(int(np.random.default_rng(seeds).integers(1, 2**63)))


@kernel
def stir(dice: Dice, number: int) -> None:
    """Make its numbers depend on this one as well."""
    dice.state = (dice.state ^ (number % _PRIME * _GOLDEN)) or 1


@kernel
def uniform(dice: Dice) -> float:
    """From 0 up to 1, by Marsaglia's xorshift."""
    state = dice.state
    state ^= state << 13
    state ^= (state >> 7) & ((1 << 57) - 1)  # the mask undoes the sign's spread
    state ^= state << 17
    dice.state = state
    return ((state >> 11) & _MANTISSA) / (_MANTISSA + 1)


@kernel
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@kernel
def spread(index: int, offset: int, count: int, most: int) -> int:
    """Of at most `most` picks spread evenly over `count` things from a random offset, this one."""
    return (offset + index * count // min(count, most)) % count
