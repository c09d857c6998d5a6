"""Giving the mosaic the target's loudness contour, without clipping."""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.mosaic.framing import STEPS_IN_HOP

CEILING = 0.95
REACH = 4  # blocks either side that have a say in a sample's gain

_SMOOTHING = np.hanning(STEPS_IN_HOP + 3)[1:-1] / np.hanning(STEPS_IN_HOP + 3).sum()  # 52 ms
_SILENT_POWER = 1e-14
_HELD = 5  # steps: 29 ms, longer than a period of the bass


def with_contour(mosaic: Float32s, target: Float32s) -> Float32s:
    """The mosaic's blocks, as loud as the target's. All channels share one gain."""
    steps, wanted = _in_steps(mosaic), _power(_in_steps(target))
    # Smoothing spreads an attack backwards, so the first pass keeps to what has sounded by then.
    # The others restore the power: a gain that changes quickly misses its mark at first.
    for goal in (np.minimum(wanted, 2 * _recent_peak(_in_steps(target))), wanted, wanted):
        gains = np.sqrt(goal / np.maximum(_power(steps), _SILENT_POWER))
        steps = steps * _ramps(gains * (goal > _SILENT_POWER), steps.shape[2])

    room = CEILING / np.maximum(np.abs(steps).max(axis=(0, 2)), CEILING)
    # Held for longer than it is smoothed and ramped, so no gain exceeds what its step allows.
    held = ndimage.minimum_filter1d(room.astype(np.float64), len(_SMOOTHING) + 2)
    steps *= _ramps(ndimage.convolve1d(held, _SMOOTHING), steps.shape[2])
    return steps.reshape(mosaic.shape)


def _in_steps(blocks: Float32s) -> Float32s:
    return blocks.reshape(len(blocks), blocks.shape[1] * STEPS_IN_HOP, -1)


def _power(steps: Float32s) -> Float64s:
    """The variance around each step, in the mean of the channels. An offset has none."""
    squares = np.einsum("csn,csn->cs", steps, steps, dtype=np.float64) / steps.shape[2]
    means = ndimage.convolve1d(steps.mean(axis=2, dtype=np.float64), _SMOOTHING)
    power: Float64s = np.maximum(ndimage.convolve1d(squares, _SMOOTHING) - means**2, 0).mean(axis=0)
    return power


def _recent_peak(steps: Float32s) -> Float64s:
    """The highest power in any of the last few steps, about their own mean."""
    means = steps.mean(axis=2, dtype=np.float64)
    offsets = ndimage.uniform_filter1d(means, _HELD, origin=_HELD // 2)
    powers = (steps.var(axis=2, dtype=np.float64) + (means - offsets) ** 2).mean(axis=0)
    peaks: Float64s = ndimage.maximum_filter1d(powers, _HELD, origin=_HELD // 2)
    return peaks


def _ramps(gains: Float64s, length: int) -> Float32s:
    """A gain for each sample, (steps, length), in lines through the middles of the steps."""
    places = (np.arange(len(gains) * length) + 0.5) / length - 0.5
    return np.interp(places, np.arange(len(gains)), gains).astype(np.float32).reshape(-1, length)
