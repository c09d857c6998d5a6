"""Compiled, each operation on lanes does what its NumPy twin does."""

import numpy as np

from wormway.dsp.approximations import cosine_and_sine, logarithm
from wormway.native import lanes
from wormway.native.compiler import entry_point, kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.lanes import each, load, store
from wormway.native.structs import Struct


class Job(Struct):
    given: Vector[np.float32]
    out: Matrix[np.float32]


@kernel
def operate(job: Job) -> None:
    a, b, out = load(job.given, 1), load(job.given, 10), job.out
    store(out[0], 0, (2 - a) * b / (3.5 + b * b) + lanes.counting(3))
    store(out[1], 0, lanes.at_least(a, b) - 2 * lanes.at_most(a, b))
    store(out[2], 0, lanes.over_roots(a, b * b + 0.1))
    store(out[3], 0, lanes.running_totals(lanes.backwards(a)))
    store(out[4], 0, lanes.where_above(a, b, each(lanes.total(a)), each(lanes.first_lane(b))))
    store(out[5], 0, each(lanes.highest(a) + lanes.lane_of(a, lanes.highest(a))))
    pairs = lanes.zip_ones(a, b), lanes.zip_twos(a, b), lanes.zip_fours(a, b), lanes.unzip(a, b)
    for index in range(4):
        store(out[6 + 2 * index], 0, pairs[index][0])
        store(out[7 + 2 * index], 0, pairs[index][1])


@kernel
def approximate(job: Job) -> None:
    for i in range(len(job.given)):
        job.out[0, i] = logarithm(abs(job.given[i]))
        job.out[1, i], job.out[2, i] = cosine_and_sine(job.given[i])


def test_compiled_lanes_equal_numpys():
    given = np.random.default_rng(0).normal(size=18).astype(np.float32)
    ours, twin = (Job(given, np.zeros((14, 8), np.float32)) for _ in range(2))
    entry_point(operate)(ours)
    operate(twin)
    assert twin.out.any(axis=1).all() and np.allclose(ours.out, twin.out, atol=1e-5)


def test_the_polynomials_are_good_to_a_few_millionths():
    given = np.r_[np.linspace(-3.01, 3, 500), np.geomspace(1e-30, 100, 500)].astype(np.float32)
    entry_point(approximate)(job := Job(given, np.zeros((3, len(given)), np.float32)))
    turns = 2 * np.pi * given.astype(float)
    exact = np.log(np.abs(given)), np.cos(turns), np.sin(turns)
    assert np.allclose(job.out, exact, atol=3e-6, rtol=1e-6)
