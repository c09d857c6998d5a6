"""Units in groups, one for each layer of a rhythm."""

from collections.abc import Sequence

import numpy as np

from wormway.modes.common.units.pool import Pool, first_unbanned, latest_unit
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.snapshot.unit_schema import OUTLIER, Segments, UnitAnalysis

MOST_LAYERS = 9

_KICK_BANDS = 0.5  # on the Bark scale, above the lowest hits
_KICK_ROWS = 20  # of the curves, near its peak: a quarter of a second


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


def low_to_high(units: Int32s, analysis: UnitAnalysis) -> list[Int32s]:
    """A group for each cluster, or for each of a few one-shots."""
    is_a_kit = len(units) <= MOST_LAYERS and analysis.segments.are_cut_by("file")[units].all()
    groups = by_cluster(
        units, np.arange(len(units), dtype=np.int32) if is_a_kit else analysis.clusters[units]
    )
    bark = analysis.segments.descriptors.bark
    heights = bark @ np.arange(bark.shape[1]) / (bark.sum(axis=1) + 1e-30)
    groups.sort(key=lambda group: np.median(heights[group]))
    groups[:1] = _kicks_apart(groups[0], heights[groups[0]], analysis.segments)
    return groups


def _kicks_apart(units: Int32s, heights: Float64s, segments: Segments) -> list[Int32s]:
    """The lowest cluster may hold toms and basses too. Kicks are its lowest brief one-shots."""
    is_brief = segments.are_cut_by("file")[units]
    for index in np.flatnonzero(is_brief):
        levels = segments.curves.loudness[slice(*segments.curve_rows[units[index]])]
        is_brief[index] = np.count_nonzero(levels > levels.max() - 10) <= _KICK_ROWS
    if not is_brief.any():
        return [units]
    is_kick = is_brief & (heights <= np.quantile(heights[is_brief], 0.1) + _KICK_BANDS)
    return [group for group in (units[is_kick], units[~is_kick]) if len(group)]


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
