"""earGram 2.0's four ways of telling units apart. Each sorts them into categories from 0."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s
from wormway_analysis.snapshot.unit_schema import Segments
from wormway_analysis.structure.labels import with_outliers_apart
from wormway_analysis.structure.qt import qt_clusters

INTERVAL_WEIGHTS = np.array([3, 8, 11.5, 15, 14.5, 7.5])
ANY_DIRECTION = 2.0  # the greatest cosine distance: as a diameter, it turns a viewpoint off

LANDMARKS = 1000  # of a source with many units; twice as many would take six times as long
REMEMBERED = 16  # settings of each viewpoint: more than tuning tries


@dataclass(frozen=True, eq=False)
class Traits:
    """What the viewpoints look at, with a row for each unit."""

    beats: Int64s  # counted from the first downbeat
    harmony: Float64s
    timbre: Float64s
    loudness: Float32s

    @classmethod
    def of(cls, segments: Segments) -> "Traits":
        mfcc = segments.descriptors.mfcc.astype(np.float64)
        return cls(
            beats=_count_beats(segments.bar_places, segments.per_bar),
            harmony=tonal_interval_vectors(segments.descriptors.chroma),
            # The tilt that all of a recording's spectra share would point every unit the same way.
            timbre=mfcc - mfcc.mean(axis=0),
            loudness=segments.descriptors.loudness,
        )


def tonal_interval_vectors(chroma: Float32s) -> Float64s:
    """T(1) to T(6) of each row: the six real parts, then the six imaginary. Silence gives zeros."""
    totals = chroma.sum(axis=1, keepdims=True, dtype=np.float64)
    vectors = INTERVAL_WEIGHTS * np.fft.rfft(chroma / np.where(totals > 0, totals, 1))[:, 1:]
    return np.hstack([vectors.real, vectors.imag])


def by_place(beats: Int64s, meter: int) -> Int32s:
    """The place of each unit in a cycle of `meter`."""
    return (beats % meter).astype(np.int32)


def by_direction(vectors: Float64s, diameter: float, least_size: int) -> Int32s:
    """QT clusters under the cosine distance, and a category for each outlier."""
    if diameter >= ANY_DIRECTION:
        return np.zeros(len(vectors), np.int32)
    return with_outliers_apart(
        qt_clusters(vectors, diameter, least_size, metric="cosine", landmarks=LANDMARKS)
    )


def by_level(loudness: Float32s, quantiles: int) -> Int32s:
    """The quantile of each unit, from the softest. Equal units stay together."""
    softer = np.searchsorted(np.sort(loudness), loudness)
    return (softer * quantiles // len(loudness)).astype(np.int32)


def _count_beats(bar_places: Int32s, per_bar: int) -> Int64s:
    """A bar cut short, as at the joint between two files, counts as a whole one."""
    bars = np.cumsum(np.diff(bar_places, prepend=0) <= 0) - 1
    return (bars * per_bar + bar_places).astype(np.int64)


class FixedViewpoints(NamedTuple):
    """`Viewpoints` with nothing left open."""

    meter: int
    harmony: float
    timbre: float
    dynamics: int
    least_size: int


class Categories:
    """The units' categories, cached for each viewpoint so that a change rebuilds only one."""

    def __init__(self, traits: Traits) -> None:
        remembered = lru_cache(REMEMBERED)
        self._places = remembered(partial(by_place, traits.beats))
        self._harmonies = remembered(partial(by_direction, traits.harmony))
        self._timbres = remembered(partial(by_direction, traits.timbre))
        self._levels = remembered(partial(by_level, traits.loudness))

    def codes(self, choice: FixedViewpoints) -> Int64s:
        """A number for each unit, equal for units that agree under all four viewpoints."""
        categories = (
            self._places(choice.meter),
            self._harmonies(choice.harmony, choice.least_size),
            self._timbres(choice.timbre, choice.least_size),
            self._levels(choice.dynamics),
        )
        units = len(categories[0])
        return np.ravel_multi_index(categories, (choice.meter, units, units, choice.dynamics))
