"""The clusters and the oracle of growing units.

A new unit takes the cluster and the symbol of those most like it. Both are found afresh only once
a good share of the units have come in that way.
"""

import numpy as np
from scipy.spatial.distance import cdist

from wormway_analysis.base.arrays import Float64s, Int32s, Int64s
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Segments, UnitAnalysis, Viewpoints
from wormway_analysis.structure.alphabet import OracleBuilder
from wormway_analysis.structure.clustering import cluster_units
from wormway_analysis.structure.labels import in_order_of_appearance, largest_first
from wormway_analysis.structure.models import build_models
from wormway_analysis.structure.oracle import factor_oracle
from wormway_analysis.structure.scaling import scaled_points
from wormway_analysis.structure.viewpoints import FixedViewpoints, Traits, by_level, by_place

RENEWED_SHARE = 1 / 3
UNKNOWN = -2


class _Labels:
    """A label for each unit, which is known by its end on the timeline. The open one's moves."""

    def __init__(self, ends: Int64s, labels: Int32s) -> None:
        self.ends, self.labels = ends, labels
        self.renewed = int(ends.max(initial=0))

    def follow(self, ends: Int64s) -> bool:
        """Hold these units. Returns whether it is time to label all of them afresh."""
        labels = np.full(len(ends), UNKNOWN, np.int32)
        labels[np.isin(ends, self.ends)] = self.labels[np.isin(self.ends, ends)]
        self.ends, self.labels = ends, labels
        arrivals = int(np.count_nonzero(ends[:-1] > self.renewed))
        return self.is_blank or arrivals >= RENEWED_SHARE * len(ends)

    @property
    def is_blank(self) -> bool:
        return bool((self.labels == UNKNOWN).all())

    def renew(self, labels: Int32s) -> None:
        self.labels, self.renewed = labels.copy(), int(self.ends[-1])


class GrowingStructure:
    def __init__(self, base: UnitAnalysis | None, settings: Settings) -> None:
        self._settings = settings
        none, ends = np.empty(0, np.int32), base.segments.ends if base else np.empty(0, np.int64)
        self._clusters = _Labels(ends, base.clusters if base else none)
        self._symbols = _Labels(ends, base.oracle.symbols if base else none)
        self._viewpoints = base.oracle.viewpoints if base else Viewpoints()
        self._base_units = len(ends)

    def advance(self, segments: Segments, dropped: int) -> UnitAnalysis:
        ends = segments.ends + dropped * (np.arange(len(segments.ends)) >= self._base_units)
        reclusters, retunes = self._clusters.follow(ends), self._symbols.follow(ends)
        if reclusters:
            self._clusters.renew(cluster_units(segments.descriptors, self._settings))
        else:
            points = scaled_points(segments.descriptors, self._settings.cluster_by)
            _join_nearest(self._clusters.labels, points)
        if retunes and (self._symbols.is_blank or not reclusters):  # one long step at a time
            tuned = OracleBuilder(segments).oracle(Viewpoints())
            self._viewpoints = tuned.viewpoints
            self._symbols.renew(tuned.symbols)
        else:
            choice = FixedViewpoints(**vars(self._viewpoints))
            _assign_symbols(self._symbols.labels, Traits.of(segments), choice)
        clusters = largest_first(self._clusters.labels)
        oracle = factor_oracle(in_order_of_appearance(self._symbols.labels), self._viewpoints)
        return UnitAnalysis(segments, clusters, build_models(segments), oracle)


def _join_nearest(labels: Int32s, points: Float64s) -> None:
    known = labels != UNKNOWN
    labels[~known] = labels[known][cdist(points[~known], points[known]).argmin(axis=1)]


def _assign_symbols(symbols: Int32s, traits: Traits, choice: FixedViewpoints) -> None:
    """Give each unknown unit the symbol of the nearest that no viewpoint tells from it."""
    places = by_place(traits.beats, choice.meter)
    levels = by_level(traits.loudness, choice.dynamics)
    harmonies, timbres = _directions(traits.harmony), _directions(traits.timbre)
    for unit in np.flatnonzero(symbols == UNKNOWN):
        harmony, timbre = 1 - harmonies @ harmonies[unit], 1 - timbres @ timbres[unit]
        agrees = (symbols != UNKNOWN) & (places == places[unit]) & (levels == levels[unit])
        agrees &= (harmony <= choice.harmony) & (timbre <= choice.timbre)
        nearest = np.where(agrees, harmony + timbre, np.inf).argmin()
        symbols[unit] = symbols[nearest] if agrees.any() else symbols.max() + 1


def _directions(vectors: Float64s) -> Float64s:
    directions: Float64s = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)
    return directions
