"""Weighing the target's spectrum by what the source can supply.

The divergence is ruled by the strongest bins. Left alone, a bass line below the source's reach
would call up the lowest copy throughout, and the harmony above it would be lost.
"""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.mosaic.framing import Framing, glimpses
from wormway_analysis.pipeline.corpus import Corpus

_LOWEST_HZ = 10
_SEMITONES = 12 * 11
_BLUR = 4  # semitones: broad enough to leave partials and chords as they are
_WEIGHTS = 1e-3, 4  # the least and the most


def balance(source: Corpus, target: Corpus, pitch_shift: int, framing: Framing) -> Float32s:
    """A weight for each band of the target, which tilts it towards the source and its copies."""
    supply = ndimage.uniform_filter1d(_envelope(source), 2 * pitch_shift + 1, mode="constant")
    weights = np.clip(supply / (_envelope(target) + 1e-12), *_WEIGHTS)
    return np.asarray(np.interp(_pitch(framing.hz), np.arange(_SEMITONES), weights), np.float32)


def _envelope(sound: Corpus) -> Float64s:
    """The share of the recording's magnitude that lies around each semitone."""
    magnitudes, hz = glimpses(sound.audio, sound.sample_rate)
    below = np.interp(np.arange(_SEMITONES + 1) - 0.5, _pitch(hz), magnitudes.sum(axis=0).cumsum())
    shares = np.diff(below) / max(below[-1], 1e-20)
    envelope: Float64s = ndimage.gaussian_filter1d(shares, _BLUR)
    return envelope


def _pitch(hz: Float64s) -> Float64s:
    return 12 * np.log2(np.maximum(hz, 1) / _LOWEST_HZ)
