"""One column of the activation matrix, by the paper's equations 5 and 7."""

import numpy as np

from wormway.dsp.profiles import BINS
from wormway.dsp.vectors import add_ramped, clear, dot
from wormway.modes.mosaic.diagonals import MOST_SOUNDING, RIVALS, Diagonals
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

UPDATES = 10

_FAINT = np.float32(1e-9)
_LEAST = 1e-6  # an activation is 0 only when it is ruled out, and is never denormal


class Column(Struct):
    target: Vector[np.float32]  # its profile
    mix: Vector[np.float32]  # of the diagonals' profiles, before the last update
    ratios: Vector[np.float32]
    ones: FixedVector[np.float32]
    favours: Vector[np.float64]  # by which each activation counts when they are ranked
    standings: Vector[np.float64]


def new_column() -> Column:
    favours, standings = np.full((2, RIVALS), 1.0)
    ones = np.ones(BINS, np.float32)
    return Column(silence(BINS), silence(BINS), silence(BINS), ones, favours, standings)


@kernel
def fit(column: Column, diagonals: Diagonals, polyphony: int) -> None:
    """Update the activations. In the end at most so many are left, and one candidate among them."""
    rows, profiles = diagonals.rows, diagonals.profiles
    for update in range(1, UPDATES + 1):
        _restrict(column, diagonals, polyphony, 1 - update / UPDATES)
        clear(column.mix)
        for index in range(RIVALS):
            activation = rows[index]["activation"]
            if activation > 0:
                add_ramped(column.mix, profiles[index], activation, activation)
        _divide(column.ratios, column.target, column.mix)
        for index in range(RIVALS):
            if rows[index]["activation"] > 0:
                growth = dot(profiles[index], column.ratios) / dot(profiles[index], column.ones)
                rows[index]["activation"] = max(rows[index]["activation"] * growth, _LEAST)


@kernel
def _restrict(column: Column, diagonals: Diagonals, polyphony: int, left: float) -> None:
    """Scale the losers by `left`. Candidates are often alike, so all but the strongest lose."""
    rows, standings, strongest = diagonals.rows, column.standings, MOST_SOUNDING
    for index in range(RIVALS):
        standings[index] = rows[index]["activation"] * column.favours[index]
        if index > MOST_SOUNDING:
            loser = strongest if standings[index] > standings[strongest] else index
            strongest += index - loser
            standings[loser] = 0.0
    for index in range(RIVALS):
        above = 0
        for other in range(RIVALS if standings[index] > 0 else 0):
            is_tied = standings[other] == standings[index] and other < index
            above += standings[other] > standings[index] or is_tied
        if above >= polyphony or standings[index] == 0:
            rows[index]["activation"] *= left


@inner_loop
def _divide(ratios: Float32s, target: Float32s, mix: Float32s) -> None:
    for i in range(len(ratios)):
        ratios[i] = target[i] / (mix[i] + _FAINT)
