"""Phase from magnitude alone, one frame behind.

After Průša and Søndergaard, "Real-time spectrogram inversion using phase gradient heap
integration". Their heap gives each bin its phase along the path, from the frame before, whose
weakest bin is strongest. Within one frame such a path runs straight up or straight down, so a
sweep each way finds the same paths in linear time, and no heap is needed.
"""

import math

import numpy as np

from wormway.dsp.vectors import copy
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

_TOLERANCE = 1e-5  # of the strongest bin; weaker ones are raised to it
_HANN_GAMMA = 0.25645  # times the window's length squared: the nearest Gaussian's width
_TURN = 2 * math.pi


class Rtpghi(Struct):
    size: int  # of the Hann window and the FFT
    hop: int
    logs: Matrix[np.float32]  # log magnitudes of the frame before, this one, and the next
    phases: Vector[np.float64]  # of this frame, at the window's centre
    advances: Vector[np.float64]  # this frame's phase advance over a hop
    strengths: Vector[np.float32]  # of the best path to each bin


def new_rtpghi(size: int, hop: int) -> Rtpghi:
    bins = size // 2 + 1
    silence = np.full((3, bins), -50, np.float32)
    return Rtpghi(size, hop, silence, np.full(bins, 0.0), np.full(bins, 0.0), silence[0].copy())


@kernel
def push_frame(state: Rtpghi, powers: Float32s) -> None:
    """Take the next frame's squared magnitudes, and find `phases` for the frame before it."""
    before, now, after = state.logs[0], state.logs[1], state.logs[2]
    copy(before, now)
    copy(now, after)
    strongest = np.float32(1e-25)
    for power in powers:
        strongest = max(strongest, power)
    floor = strongest * np.float32(_TOLERANCE * _TOLERANCE)
    for k in range(len(powers)):
        after[k] = np.float32(0.5) * math.log(max(powers[k], floor))
    _step_in_time(state)
    _spread_in_frequency(state)


@kernel
def _step_in_time(state: Rtpghi) -> None:
    now, phases, advances = state.logs[1], state.phases, state.advances
    last, spread = len(now) - 1, state.hop / (_HANN_GAMMA * state.size)
    for k in range(last + 1):
        slope = (now[k + 1] - now[k - 1]) / 2 if 0 < k < last else 0.0
        advance = _TURN * state.hop / state.size * k + spread * slope
        phase = phases[k] + (advances[k] + advance) / 2
        phases[k], advances[k] = phase - _TURN * np.rint(phase / _TURN), advance


@kernel
def _spread_in_frequency(state: Rtpghi) -> None:
    before, now, after = state.logs[0], state.logs[1], state.logs[2]
    phases, strengths = state.phases, state.strengths
    scale = -_HANN_GAMMA * state.size / state.hop / 4
    copy(strengths, before)
    for k in range(len(now) - 1):
        strength = min(strengths[k], now[k])
        if strength >= strengths[k + 1]:  # ties too, so that a sound after silence is of a piece
            growth = after[k] - before[k] + after[k + 1] - before[k + 1]
            phases[k + 1], strengths[k + 1] = phases[k] + scale * growth, strength
    for k in range(len(now) - 1, 0, -1):
        strength = min(strengths[k], now[k])
        if strength > strengths[k - 1]:
            growth = after[k] - before[k] + after[k - 1] - before[k - 1]
            phases[k - 1], strengths[k - 1] = phases[k] - scale * growth, strength
