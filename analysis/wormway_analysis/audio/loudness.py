"""Integrated loudness and true peak, as ITU-R BS.1770-4 defines them."""

import math
from array import array

import numpy as np
import soxr
from scipy import signal

from wormway_analysis.audio.repair import peak
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.channels.layouts import AUX, STEREO, Layout, is_ambisonic, usual
from wormway_analysis.channels.mixing import mixing

_STEP_SECONDS = 0.1
_STEPS_IN_A_BLOCK = 4
_OFFSET_DB = -0.691  # undoes the weighting's gain at 997 Hz
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET_DB) / 10)
_RELATIVE_GATE = 0.1
_OVERSAMPLING = 4
_AT_THE_SIDES = 1.41
_FAINT = 1e-30


class LoudnessMeter:
    """It keeps one number for each tenth of a second, and none of the audio."""

    def __init__(self, sample_rate: int, channels: int, layout: Layout = ()) -> None:
        self._channels, self._decoder = channels, None
        if is_ambisonic(layout):  # the standard knows only speakers
            self._decoder, layout = mixing(layout, STEREO), STEREO
        elif not layout:
            layout = usual(channels) if channels in (5, 6) else (AUX,) * channels
        self._filter = _k_weighting(sample_rate)
        self._state = np.zeros((len(self._filter), len(layout), 2))
        self._weights = _weights_of(layout)
        self._step = round(_STEP_SECONDS * sample_rate)
        self._steps, self._rest = array("d"), np.empty(0)
        self._finer = soxr.ResampleStream(1, _OVERSAMPLING, channels)
        self._peak = 0.0

    def add(self, block: Float32s) -> None:
        """The next (channels, n)."""
        measured = block if self._decoder is None else self._decoder @ block
        weighted, self._state = signal.sosfilt(self._filter, measured, zi=self._state)
        self._state[np.abs(self._state) < _FAINT] = 0  # subnormal numbers are slow
        powers = np.concatenate([self._rest, np.einsum("c,cn->n", self._weights, weighted**2)])
        whole = len(powers) - len(powers) % self._step
        self._steps.extend(powers[:whole].reshape(-1, self._step).mean(axis=1))
        self._rest = powers[whole:]
        between = self._finer.resample_chunk(np.ascontiguousarray(block.T))
        self._peak = max(self._peak, peak(block), peak(between))

    def true_peak(self) -> float:
        """Ask once, after the last block."""
        nothing = np.empty((0, self._channels), np.float32)
        return max(self._peak, peak(self._finer.resample_chunk(nothing, last=True)))

    def loudness(self, gain: float = 1.0) -> float:
        """In LUFS, of what was measured at this gain. Minus infinity if nothing passes the gate."""
        powers = self._block_powers() * gain**2
        powers = powers[powers > _ABSOLUTE_GATE]
        if not len(powers):
            return -math.inf
        return _in_lufs(powers[powers > _RELATIVE_GATE * powers.mean()].mean())

    def gain_for(self, lufs: float) -> float | None:
        """The gain that gives this loudness. None for silence."""
        if (loudest := self._block_powers().max()) < _FAINT:
            return None
        gain = 10 ** ((lufs - _in_lufs(loudest)) / 20)
        for _ in range(8):  # a gain changes which blocks pass the absolute gate
            gain *= 10 ** ((lufs - self.loudness(gain)) / 20)
        return gain

    def _block_powers(self) -> Float64s:
        """Audio that is shorter than a block counts as one."""
        steps = np.array(self._steps)
        if len(steps) < _STEPS_IN_A_BLOCK:
            return np.array([np.concatenate([steps.repeat(self._step), self._rest]).mean()])
        return np.convolve(steps, np.full(_STEPS_IN_A_BLOCK, 1 / _STEPS_IN_A_BLOCK), "valid")


def _weights_of(layout: Layout) -> Float64s:
    """The surrounds of 5.1 are at the sides by either name."""
    sides = ("SL", "SR") if "SL" in layout else ("BL", "BR")
    return np.array([_AT_THE_SIDES if name in sides else float(name != "LFE") for name in layout])


def _in_lufs(power: float) -> float:
    return _OFFSET_DB + 10 * math.log10(power)


def _k_weighting(sample_rate: int) -> Float64s:
    """A shelf and a high-pass. The standard gives them at 48 kHz; these are their analogue forms.

    After De Man, "Evaluation of implementations of the EBU R128 loudness measurement".
    """

    def section(hertz: float, q: float, numerator: list[float]) -> Float64s:
        warped = 0.5 / math.tan(math.pi * hertz / sample_rate)
        return np.concatenate(signal.bilinear(numerator, [1, 1 / q, 1], warped))

    lift, q = 10 ** (3.999843854 / 20), 0.707175237
    shelf = section(1681.974451, q, [lift, lift**0.499666774 / q, 1])
    return np.array([shelf, section(38.13547088, 0.500327037, [1.004994899, 0, 0])])
