"""Barlow's indispensability: how much each pulse of a bar matters to its meter."""

import numpy as np

from wormway.native.compiler import kernel
from wormway_analysis.base.arrays import Int64s

MOST_LEVELS = 16
_LARGEST_PRIME = 61


@kernel
def stratify(numerator: int, parts: int, primes: Int64s) -> int:
    """Write the primes that divide a bar, level by level, and return how many there are.

    Each of its counts falls into `parts` pulses. A compound meter, such as 6/8, groups in threes.
    """
    group = 3 if numerator > 3 and numerator % 3 == 0 else 1
    levels = _append_factors(numerator // group, primes, 0)
    return _append_factors(parts, primes, _append_factors(group, primes, levels))


@kernel
def indispensability(primes: Int64s, pulse: int, of_primes: Int64s) -> int:
    """From 0 for the weakest pulse, up to one less than the bar has for the first."""
    pulses = 1
    for prime in primes:
        pulses *= prime
    before, coarser, total = (pulse - 1) % pulses, pulses, 0
    for level in range(len(primes)):
        prime = primes[len(primes) - 1 - level]
        coarser //= prime
        total += coarser * of_primes[prime, (before + 1) % prime]
        before //= prime
    return total


def prime_table() -> Int64s:
    """For `indispensability`: row p holds the values of a bar of p pulses, for each prime p."""
    table = np.zeros((_LARGEST_PRIME + 1, _LARGEST_PRIME), np.int64)
    table[2, :2], table[3, :3], primes = (1, 0), (2, 0, 1), np.zeros(MOST_LEVELS, np.int64)
    for size in range(5, _LARGEST_PRIME + 1):
        if _append_factors(size, primes, 0) == 1:
            # A bar one pulse shorter, with a weak pulse put in before its last.
            levels = _append_factors(size - 1, primes, 0)
            shorter = [indispensability(primes[:levels], n, table) for n in range(size - 1)]
            raised = [value + (value >= size // 4) for value in shorter]
            table[size, :size] = [*raised[:-1], size // 4, raised[-1]]
    return table


@kernel
def _append_factors(number: int, primes: Int64s, count: int) -> int:
    """The largest first."""
    first = count
    for factor in range(2, _LARGEST_PRIME + 1):
        while number % factor == 0:  # each turn at least halves it
            primes[count], count, number = factor, count + 1, number // factor
    for index in range((count - first) // 2):
        low, high = first + index, count - 1 - index
        primes[low], primes[high] = primes[high], primes[low]
    return count
