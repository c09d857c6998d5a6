"""Units in groups, one for each layer of a rhythm."""

from collections.abc import Sequence

import numpy as np

from wormway.modes.common.units.pool import Pool, first_unbanned, latest_unit
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Int32s
from wormway_analysis.snapshot.unit_schema import OUTLIER

MOST_LAYERS = 9


class Layers(Struct):
    units: FixedVector[np.int32]  # one layer after another
    bounds: FixedVector[np.int64]


def new_layers(groups: Sequence[Int32s]) -> Layers:
    return Layers(np.concatenate(groups), np.cumsum([0, *map(len, groups)]))


def by_cluster(units: Int32s, clusters: Int32s) -> list[Int32s]:
    """A group for each of the first clusters among these units, which keep their order.

    The outliers make the last, if there is room.
    """
    labels = np.where(clusters == OUTLIER, clusters.max() + 1, clusters)
    return [units[labels == label] for label in np.unique(labels)[:MOST_LAYERS]]


@kernel
def layer_count(layers: Layers) -> int:
    return len(layers.bounds) - 1


@kernel
def layer_size(layers: Layers, layer: int) -> int:
    return int(layers.bounds[layer + 1] - layers.bounds[layer])


@kernel
def member(layers: Layers, pool: Pool, layer: int, index: int) -> int:
    """Or the next in the layer, if that one is banned from following the latest."""
    units = layers.units[layers.bounds[layer] : layers.bounds[layer + 1]]
    return first_unbanned(pool, latest_unit(pool), units, index)
