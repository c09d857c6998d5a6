"""Jensen-Shannon distances between frames (section 3.2 of the paper), and what seams cost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.base.jit import compiled
from wormway_analysis.frames.divergence import divergence
from wormway_analysis.frames.parallel import chunks, on_all_cores
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK, Links

FrameIndices = NDArray[np.integer[Any]]

CHUNK_PAIRS = 1 << 16


def pair_distances(spectra: Float32s, rows: FrameIndices, columns: FrameIndices) -> Float32s:
    """The distance of each frame in `rows` from its partner in `columns`. The two broadcast."""
    rows, columns = np.broadcast_arrays(rows, columns)
    firsts, seconds = rows.astype(np.int32).ravel(), columns.astype(np.int32).ravel()
    for frames in (firsts, seconds):
        if len(frames) and not 0 <= frames.min() <= frames.max() < len(spectra):
            raise IndexError(f"frames must be from 0 to {len(spectra) - 1}")
    distances = np.empty(len(firsts), np.float32)
    on_all_cores(
        lambda chunk: _measure(spectra, firsts[chunk], seconds[chunk], distances[chunk]),
        chunks(len(distances), CHUNK_PAIRS),
    )
    return distances.reshape(rows.shape)


def distance_matrix(spectra: Float32s) -> Float32s:
    """Every frame against every other. It is quadratic: for short sources and plots only."""
    rows, columns = np.triu_indices(len(spectra), 1)
    upper = np.zeros((len(spectra), len(spectra)), np.float32)
    upper[rows, columns] = pair_distances(spectra, rows, columns)
    return upper + upper.T


def seam_costs(
    spectra: Float32s, levels: Float32s, rows: FrameIndices, columns: FrameIndices
) -> Float32s:
    """The cost, 0 to 1, of joining each pair of frames: their distance and their step in level."""
    steps = (levels[rows] - levels[columns]) / LEVEL_SPAN_DB
    costs: Float32s = np.minimum(np.hypot(pair_distances(spectra, rows, columns), steps), 1)
    return costs


def links_from_candidates(spectra: Float32s, candidates: FrameIndices, keep: int) -> Links:
    """Link each frame to the nearest `keep` in its row of `candidates`, of shape (frames, any).

    NO_LINK may stand anywhere in a row, and a repeated candidate counts once.
    """
    links = no_links(len(spectra), keep)
    for chunk in chunks(len(spectra), 16 * CHUNK_PAIRS // max(1, candidates.shape[1])):
        targets = np.sort(candidates[chunk], axis=1)
        targets[:, 1:][targets[:, 1:] == targets[:, :-1]] = NO_LINK
        real = targets != NO_LINK
        distances = np.full(targets.shape, np.inf, np.float32)
        distances[real] = pair_distances(spectra, chunk.start + real.nonzero()[0], targets[real])
        order = np.argsort(distances, axis=1, kind="stable")[:, :keep]
        links.targets[chunk, : order.shape[1]] = np.take_along_axis(targets, order, axis=1)
        links.distances[chunk, : order.shape[1]] = np.take_along_axis(distances, order, axis=1)
    return links


def no_links(frames: int, width: int) -> Links:
    """Empty rows, to be filled."""
    shape = (frames, width)
    return Links(np.full(shape, NO_LINK, np.int32), np.full(shape, np.inf, np.float32))


@compiled()
def _measure(spectra: Float32s, firsts: Int32s, seconds: Int32s, distances: Float32s) -> None:
    for pair in range(len(distances)):
        distances[pair] = np.sqrt(divergence(spectra, firsts[pair], seconds[pair]))
