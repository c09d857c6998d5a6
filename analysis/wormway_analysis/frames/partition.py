"""The coarse partition that keeps the search of a long source from being quadratic."""

import numpy as np

from wormway_analysis.arrays import Float32s, Int32s, Int64s

ROUNDS = 4


def cells(spectra: Float32s, frames: Int32s, size: int) -> list[Int32s]:
    """Groups of at most `size` similar frames, by splitting in two again and again."""
    if len(frames) <= size:
        return [frames]
    order, cut = _split(np.sqrt(spectra[frames]))
    return cells(spectra, frames[order[:cut]], size) + cells(spectra, frames[order[cut:]], size)


def pool_around(cell: Float32s, roots: Float32s, size: int) -> Int64s:
    """The rising indices of the `size` rows of `roots` that are nearest to the middle of `cell`."""
    return np.sort(np.argpartition(roots @ -cell.mean(axis=0), size)[:size])


def _split(roots: Float32s) -> tuple[Int64s, int]:
    roots = roots - roots.mean(axis=0)
    heights = roots @ roots[np.argmax(np.vecdot(roots, roots))]
    for _ in range(ROUNDS):
        heights = roots @ (np.sign(heights) @ roots)
    quarter = len(roots) // 4
    return np.argsort(heights), int(np.clip(np.sum(heights < 0), quarter, 3 * quarter))
