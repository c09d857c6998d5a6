"""Lossless mixing of many lines, which is what makes a reverb dense."""

import math

import numpy as np

from wormway.effects.delays import Delays, new_delays, push, recall
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s


class Diffuser(Struct):
    """It turns an echo on one line into an echo on each, and colours nothing."""

    delays: Delays
    ages: FixedVector[np.int64]
    signs: FixedVector[np.float32]  # or lines that are alike would all add up in the first


def new_diffuser(lines: int, longest: float, rng: np.random.Generator) -> Diffuser:
    """Its delays are spread up to `longest` samples."""
    ages = QUANTUM + (longest * spread(lines, rng)).astype(np.int64)
    signs = rng.permutation(np.resize(np.array([1, -1], np.float32), lines))
    return Diffuser(new_delays(lines, int(ages.max())), ages, signs)


def spread(count: int, rng: np.random.Generator) -> Float32s:
    """Numbers from 0 to 1, shuffled, with no clumps and no regular spacing."""
    return ((rng.permutation(count) + rng.random(count)) / count).astype(np.float32)


@kernel
def diffuse(diffuser: Diffuser, lines: Float32s) -> None:
    push(diffuser.delays, lines)
    for line in range(len(lines)):
        samples, gain = lines[line], diffuser.signs[line] * np.float32(lossless_gain(lines))
        recall(diffuser.delays, line, diffuser.ages[line], samples)
        for i in range(QUANTUM):
            samples[i] *= gain
    hadamard(lines)


@kernel
def hadamard(lines: Float32s) -> None:
    """Mix every line into every other. There must be a power of two of them."""
    gap = 1
    while gap < len(lines):
        for line in range(len(lines)):
            if not line & gap:
                _sum_and_difference(lines[line], lines[line + gap])
        gap *= 2


@kernel
def lossless_gain(lines: Float32s) -> float:
    """With this gain, `hadamard` keeps the energy. Callers fold it into a gain of their own."""
    return 1.0 / math.sqrt(len(lines))


@inner_loop
def _sum_and_difference(a: Float32s, b: Float32s) -> None:
    for i in range(len(a)):
        a[i], b[i] = a[i] + b[i], a[i] - b[i]
