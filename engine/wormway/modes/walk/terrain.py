"""What a walk knows of its source's frames. It is quick to make, since a capture often does."""

import math

import numpy as np
from numpy.typing import NDArray

from wormway.modes.common.audible import next_audible
from wormway.modes.common.curated import Curated
from wormway.modes.common.graph import threshold_leaving
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Bools, Float32s
from wormway_analysis.snapshot.schema import NO_CLUSTER, Frames, Links

TOP_RANK = 255

_AUTO_LINKS, _AUTO_SHARE = 4, 0.5
_SAMPLED_FRAMES = 4096
_FAINT = 1e-30


class WalkGraph(Struct):
    targets: FixedMatrix[np.int32]
    distances: FixedMatrix[np.float32]
    auto_threshold: float


class Terrain(Struct):
    free: WalkGraph
    in_bars: WalkGraph  # the free one, if there is no beat
    in_clusters: WalkGraph
    spectra: FixedMatrix[np.float32]
    levels: FixedVector[np.float32]
    resumes: FixedVector[np.int32]  # for each frame, the first from there on that is audible
    first: int  # the audible frames
    end: int
    is_calm: FixedVector[np.bool_]  # clear of onsets
    clusters: FixedVector[np.int32]
    members: FixedVector[np.int32]  # of each cluster, one cluster after another
    bounds: FixedVector[np.int64]  # where each cluster begins in `members`
    ranks: FixedMatrix[np.uint8]  # (descriptors, frames): among the audible frames
    ranked: FixedMatrix[np.int32]  # (descriptors, audible frames): those frames, by rank


def new_terrain(kept: Curated) -> Terrain:
    frames, audible = kept.frames, kept.wanted
    heard = np.flatnonzero(audible).astype(np.int32)
    ranks = np.stack([_ranks(values, audible) for values in _descriptors(frames)])
    is_calm = np.zeros(len(audible), bool)
    is_calm[frames.grains] = True
    clustered = np.flatnonzero(frames.clusters != NO_CLUSTER).astype(np.int32)
    labels = frames.clusters[clustered].astype(np.int16)  # so that NumPy sorts in linear time

    def graph(links: Links) -> WalkGraph:
        auto = threshold_leaving(frames, links, heard, _AUTO_LINKS, _AUTO_SHARE)
        return WalkGraph(links.targets, links.distances, auto)

    free = graph(frames.links)
    return Terrain(
        free,
        graph(frames.bar_links) if frames.bar_links else free,
        graph(frames.grain_links),
        frames.spectra,
        frames.levels,
        next_audible(kept.audible),
        kept.first,
        kept.end,
        is_calm=is_calm,
        clusters=frames.clusters,
        members=clustered[np.argsort(labels, kind="stable")],
        bounds=np.concatenate([[0], np.cumsum(np.bincount(labels))]),
        ranks=ranks,
        ranked=np.stack([heard[np.argsort(row[heard], kind="stable")] for row in ranks]),
    )


def _descriptors(frames: Frames) -> tuple[Float32s, ...]:
    """In the order of `DESCRIPTORS`: level, Mel centroid, and how evenly the bands are filled."""
    spectra = frames.spectra
    centroids = np.einsum("ij,j->i", spectra, np.arange(spectra.shape[1], dtype=np.float32))
    return frames.levels, centroids, -np.einsum("ij,ij->i", spectra, spectra)


def _ranks(values: Float32s, audible: Bools) -> NDArray[np.uint8]:
    heard = values[audible]
    sample = np.sort(heard[:: len(heard) // _SAMPLED_FRAMES + 1])
    edges = sample[np.arange(1, TOP_RANK + 1) * len(sample) // (TOP_RANK + 1)]
    return np.searchsorted(edges, values).astype(np.uint8)


@kernel
def distance_between(terrain: Terrain, a: int, b: int) -> float:
    """Jensen-Shannon, as the stored links have it, for two frames that have none."""
    divergence = 0.0
    for band in range(terrain.spectra.shape[1]):
        p, q = terrain.spectra[a, band] + _FAINT, terrain.spectra[b, band] + _FAINT
        divergence += p * math.log(2 * p / (p + q)) + q * math.log(2 * q / (p + q))
    return math.sqrt(min(max(divergence / math.log(4.0), 0.0), 1.0))
