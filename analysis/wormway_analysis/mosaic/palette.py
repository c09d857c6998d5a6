"""What a piece of the target is built from: the paper's W, and the sound behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.mosaic.framing import Framing, Spectra
from wormway_analysis.mosaic.passages import Passage

_USED_RANGE = 10 ** (-40 / 20)  # below a passage's loudest frame lies mostly its noise
SILENT = 1e-6  # of a frame's summed magnitudes
_FLOOR = 1e-4  # of a template's mean: no bin of the target is then infinitely far from it


@dataclass(frozen=True)
class Palette:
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


def palette_of(passages: Sequence[Passage], framing: Framing, *, levelled: bool) -> Palette:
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
    return Palette(framing, blocks, np.concatenate(places), gains, templates)


def audible(levels: Float32s) -> Bools:
    """Which frames of a recording are worth using, by their summed magnitudes."""
    return levels > max(_USED_RANGE * float(levels.max()), SILENT)
