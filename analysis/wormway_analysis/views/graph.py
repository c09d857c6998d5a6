"""The links that a threshold leaves in the graph of frames."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Bools, Int64s
from wormway_analysis.snapshot.schema import Frames
from wormway_analysis.views.thinning import spread

TYPICAL_LINKS = 8
_CHUNK_LINKS = 1 << 19


class GraphLinks(NamedTuple):
    origins: Int64s  # frames, rising
    targets: Int64s
    total: int  # that the threshold leaves, of which these are an even sample


def typical_threshold(frames: Frames) -> float:
    """The distance at which half of the linked frames keep `TYPICAL_LINKS`, or all they have."""
    nearest = frames.links.distances[:, :TYPICAL_LINKS]
    last = np.where(np.isfinite(nearest), nearest, -1).max(axis=1)
    return float(np.median(last[last >= 0])) if (last >= 0).any() else 0.0


def graph_links(frames: Frames, threshold: float, most: int = 2000) -> GraphLinks:
    """`most` at most."""
    counts = np.concatenate([kept.sum(axis=1) for _, kept in _chunks(frames, threshold)])
    ends = np.cumsum(counts)
    chosen = spread(int(ends[-1]), most)
    origins = np.searchsorted(ends, chosen, "right")
    columns = chosen - (ends - counts)[origins]  # a threshold keeps a prefix of each row
    targets = frames.links.targets[origins, columns].astype(np.int64)
    return GraphLinks(origins, targets, int(ends[-1]))


def recurrence(frames: Frames, threshold: float, most: int = 600) -> Int64s:
    """How many links lead from each span of frames (a row) to each other, in `most` at most."""
    count = len(frames.levels)
    size = min(count, most)
    cells = np.zeros(size * size, np.int64)
    for rows, kept in _chunks(frames, threshold):
        origins = rows[kept.nonzero()[0]]
        targets = frames.links.targets[rows][kept].astype(np.int64)
        places = origins * size // count * size + targets * size // count
        cells += np.bincount(places, minlength=len(cells))
    return cells.reshape(size, size)


def _chunks(frames: Frames, threshold: float) -> Iterator[tuple[Int64s, Bools]]:
    """Some frames at a time, with which of their links are kept."""
    count, width = frames.links.targets.shape
    step = _CHUNK_LINKS // width
    for first in range(0, count, step):
        rows = np.arange(first, min(first + step, count))
        yield rows, frames.links.distances[rows] <= threshold
