"""Phase from magnitude alone, one frame behind.

After Průša and Søndergaard, "Real-time spectrogram inversion using phase gradient heap
integration". Their heap gives each bin its phase along the path, from the frame before, whose
weakest bin is strongest. Within one frame such a path runs straight up or straight down, so a
sweep each way finds the same paths in linear time, and no heap is needed.
"""

import math

import numpy as np

from wormway.dsp.approximations import logarithm
from wormway.dsp.vectors import copy
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.lanes import (
    LANES,
    at_least,
    at_most,
    each,
    first_lane,
    highest,
    load,
    where_above,
)
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

_TOLERANCE = 1e-5  # of the strongest bin; weaker ones are raised to it
_HANN_GAMMA = 0.25645  # times the window's length squared: the nearest Gaussian's width
_HALF = np.float32(0.5)


class Rtpghi(Struct):
    """Angles are in whole turns."""

    size: int  # of the Hann window and the FFT
    hop: int
    logs: Matrix[np.float32]  # log magnitudes of the frame before, this one, and the next
    phases: Vector[np.float32]  # of this frame, at the window's centre
    advances: Vector[np.float32]  # this frame's over a hop, beyond those of the bins' own pitches
    work: Matrix[np.float32]


def new_rtpghi(size: int, hop: int, work: Float32s | None = None) -> Rtpghi:
    """Those on one thread may share their `work`."""
    bins = size // 2 + 1
    work = silence(5, bins) if work is None else work
    return Rtpghi(
        size, hop, np.full((3, bins), -50, np.float32), silence(bins), silence(bins), work
    )


@kernel
def push_frame(state: Rtpghi, powers: Float32s) -> None:
    """Take the next frame's squared magnitudes, and find `phases` for the frame before it."""
    before, now, after = state.logs[0], state.logs[1], state.logs[2]
    copy(before, now)
    copy(now, after)
    strongest = each(max(powers[-1], 1e-25))
    for k in range(0, len(powers) - 1, LANES):
        strongest = at_least(load(powers, k), strongest)
    _take_logs(after, powers, highest(strongest) * _TOLERANCE * _TOLERANCE)
    _step_in_time(state, now, now[2:], state.phases[1:], state.advances[1:])
    _find_steps(state, before, after, before[1:], after[1:])
    _spread_in_frequency(state)


@inner_loop
def _take_logs(logs: Float32s, powers: Float32s, floor: float) -> None:
    for k in range(len(powers)):
        logs[k] = _HALF * logarithm(max(powers[k], np.float32(floor)))


@inner_loop
def _step_in_time(
    state: Rtpghi, below: Float32s, above: Float32s, phases: Float32s, advances: Float32s
) -> None:
    """Of the bins between the first and the last, which turn by whole turns in any hop."""
    spread = np.float32(state.hop / (_HANN_GAMMA * state.size) / 2 / math.tau)
    per_bin = np.float32(state.hop / state.size)
    for k in range(len(above)):
        advance, own = spread * (above[k] - below[k]), per_bin * np.float32(np.int32(k + 1))
        phase = phases[k] + _HALF * (advances[k] + advance) + (own - np.rint(own))
        phases[k], advances[k] = phase - np.rint(phase), advance
    state.phases[0] -= np.rint(state.phases[0])
    state.phases[-1] -= np.rint(state.phases[-1])


@inner_loop
def _find_steps(
    state: Rtpghi, before: Float32s, after: Float32s, next_before: Float32s, next_after: Float32s
) -> None:
    """Of the phase, from each bin to the next."""
    steps, scale = state.work[0], np.float32(-_HANN_GAMMA * state.size / state.hop / 4 / math.tau)
    for k in range(len(next_before)):
        steps[k] = scale * (after[k] - before[k] + next_after[k] - next_before[k])


@kernel
def _spread_in_frequency(state: Rtpghi) -> None:
    """Both sweeps go at once and never branch, since in noise no branch could be foreseen."""
    before, now, phases, work = state.logs[0], state.logs[1], state.phases, state.work
    steps, ups, up_strengths, downs, down_strengths = work[0], work[1], work[2], work[3], work[4]
    up = down = each(0)  # all lanes alike: only between vectors does LLVM never branch
    rising = falling = each(-math.inf)  # the strength that each sweep brings
    last = np.uint64(len(now) - 1)
    for k in range(last + np.uint64(1)):
        j = last - k
        # Ties go up, so that a sound after silence is of a piece.
        up = where_above(each(before[k]), rising, each(phases[k]), up)
        down = where_above(falling, each(before[j]), down - steps[j], each(phases[j]))
        rising, falling = at_least(rising, each(before[k])), at_least(falling, each(before[j]))
        ups[k], up_strengths[k] = first_lane(up), first_lane(rising)
        downs[j], down_strengths[j] = first_lane(down), first_lane(falling)
        up = up + steps[k]
        rising, falling = at_most(rising, each(now[k])), at_most(falling, each(now[j]))
    _choose(phases, ups, up_strengths, downs, down_strengths)


@inner_loop
def _choose(
    out: Float32s, a: Float32s, a_strengths: Float32s, b: Float32s, b_strengths: Float32s
) -> None:
    for k in range(len(out)):
        first, second = a[k], b[k]
        out[k] = second if b_strengths[k] > a_strengths[k] else first
