"""The two matrices of the NMF: the dictionary W, and the weights that fit the target V to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int32s, Int64s
from wormway_analysis.mosaic.framing import Framing, Spectra, sampled_spectra
from wormway_analysis.mosaic.passages import Passage
from wormway_analysis.pipeline.corpus import Corpus

_USED_RANGE = 10 ** (-40 / 20)  # below a passage's loudest frame lies mostly its noise
SILENT = 1e-6  # of a frame's summed magnitudes
_FLOOR = 1e-4  # of a template's mean: no bin of the target is then infinitely far from it

_LOWEST_HZ = 10
_SEMITONES = 12 * 11
_BLUR = 4  # semitones: broad enough to leave partials and chords as they are
_WEIGHTS = 1e-3, 4  # the least and the most


@dataclass(frozen=True)
class Dictionary:
    """The templates that a piece of the target is built from, and the sound behind them."""

    framing: Framing
    blocks: Float32s  # of all the passages, end to end
    places: Int64s  # the block at which each template begins
    gains: Float32s  # from the sound to its template
    templates: Float32s

    @property
    def runs(self) -> Int32s:
        """A passage has one block more than frames, so each joint breaks a run, as silence does."""
        return np.cumsum(np.diff(self.places, prepend=0) != 1, dtype=np.int32)

    def mix(self, active: Float32s) -> Spectra:
        """The complex mix. The transform is linear, so the frames are mixed before it."""
        weights = np.zeros((len(active), self.blocks.shape[1] - 1), np.float32)
        weights[:, self.places] = active * self.gains
        return self.framing.spectra(weights @ self.blocks[:, :-1], weights @ self.blocks[:, 1:])


def dictionary_of(passages: Sequence[Passage], framing: Framing, *, levelled: bool) -> Dictionary:
    """With `levelled`, every template sums to one."""
    edges = np.cumsum([0, *(passage.frames(framing) + 1 for passage in passages)])
    blocks = np.empty((len(passages[0].file), edges[-1], framing.hop), np.float32)
    places, frames = [], []
    for passage, first, end in zip(passages, edges[:-1], edges[1:], strict=True):
        blocks[:, first:end] = passage.blocks(framing)
        magnitudes = framing.magnitudes(blocks[:, first:end])
        used = audible(magnitudes.sum(axis=1))
        places.append(first + np.flatnonzero(used))
        frames.append(magnitudes[used])
    templates = np.concatenate(frames)
    gains = 1 / templates.sum(axis=1) if levelled else np.ones(len(templates), np.float32)
    templates *= gains[:, None]
    templates += _FLOOR * templates.mean(axis=1, keepdims=True)
    return Dictionary(framing, blocks, np.concatenate(places), gains, templates)


def audible(levels: Float32s) -> Bools:
    """Which frames of a recording are worth using, by their summed magnitudes."""
    return levels > max(_USED_RANGE * float(levels.max()), SILENT)


def balance(source: Corpus, target: Corpus, pitch_shift: int, framing: Framing) -> Float32s:
    """A weight for each band of the target, which tilts it towards the source and its copies.

    The divergence is ruled by the strongest bins. Left alone, a bass line below the source's reach
    would call up the lowest copy throughout, and the harmony above it would be lost.
    """
    supply = ndimage.uniform_filter1d(_envelope(source), 2 * pitch_shift + 1, mode="constant")
    weights = np.clip(supply / (_envelope(target) + 1e-12), *_WEIGHTS)
    return np.asarray(np.interp(_pitch(framing.hz), np.arange(_SEMITONES), weights), np.float32)


def _envelope(sound: Corpus) -> Float64s:
    """The share of the recording's magnitude that lies around each semitone."""
    magnitudes, hz = sampled_spectra(sound.audio, sound.sample_rate)
    below = np.interp(np.arange(_SEMITONES + 1) - 0.5, _pitch(hz), magnitudes.sum(axis=0).cumsum())
    shares = np.diff(below) / max(below[-1], 1e-20)
    envelope: Float64s = ndimage.gaussian_filter1d(shares, _BLUR)
    return envelope


def _pitch(hz: Float64s) -> Float64s:
    return 12 * np.log2(np.maximum(hz, 1) / _LOWEST_HZ)
