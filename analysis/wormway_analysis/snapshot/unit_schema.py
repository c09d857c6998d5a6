"""The parts of a snapshot that the unit modes need. Places are samples at the source's rate."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s

OUTLIER = -1
NO_PITCH_CLASS = -1
METHODS = ("beat", "onset", "uniform", "pitch", "labels", "file")


@dataclass(frozen=True, eq=False)
class Descriptors:
    """One row for each unit or, as curves, for each analysis frame. All are finite."""

    loudness: Float32s  # dBFS
    fundamental: Float32s  # Hz; 0 where there is none
    bark: Float32s  # (rows, 24): power in each band
    bfcc: Float32s  # (rows, 12)
    mfcc: Float32s  # (rows, 12): from 38 bands, without coefficient 0
    cepstrum: Float32s  # (rows, 12)
    centroid: Float32s  # Hz
    spread: Float32s  # Hz
    skewness: Float32s
    kurtosis: Float32s
    flatness: Float32s
    flux: Float32s
    irregularity: Float32s
    rolloff: Float32s  # Hz
    zero_crossings: Float32s  # per sample
    chroma: Float32s  # (rows, 12), from C


@dataclass(frozen=True)
class Key:
    tonic: int  # a pitch class, 0 for C
    is_minor: bool


@dataclass(frozen=True, eq=False)
class Segments:
    """The units, one at least, and what each is like."""

    method: str  # one of METHODS; the main one, where the files differ
    starts: Int64s  # rising
    ends: Int64s  # the first sample after each: the next start, unless there is a gap
    bar_places: Int32s  # 0 on a downbeat, and below `per_bar`
    per_bar: int  # of the longest bar; 1 unless the units are beats
    descriptors: Descriptors
    curves: Descriptors
    curve_hop: int
    curve_rows: Int64s  # (units, 2): each unit's first row of `curves`, and the row after its last
    bass: Int32s  # the pitch class of each unit's bass note, or NO_PITCH_CLASS
    key: Key | None  # None for a source with no clear one
    methods: Int32s | None = None  # of each unit, as an index of METHODS; or None for `method`

    def are_cut_by(self, method: str) -> Bools:
        if self.methods is None:
            return np.full(len(self.starts), method == self.method)
        return np.asarray(self.methods == METHODS.index(method))


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov table over classes of unit, as the rows of a sparse matrix."""

    codes: Int32s  # rising: what each state stands for, such as a pitch class
    states: Int32s  # of each unit: an index of `codes`
    bounds: Int64s  # (states + 1,): where each state's row begins; a row may be empty
    successors: Int32s
    probabilities: Float32s  # each row sums to 1


@dataclass(frozen=True, eq=False)
class Models:
    harmony: Chain
    timbre: Chain
    noisiness: Float32s  # of each unit: its zero-crossing rate, scaled to 0..1 over the source
    bar_noisiness: Float32s  # (per_bar,): the template, on the same scale


@dataclass(frozen=True, kw_only=True)
class Viewpoints:
    """What tells one symbol from another. None is tuned by information rate."""

    meter: int | None = None  # places in the bar; 1 is off
    harmony: float | None = None  # a cluster's diameter in cosine distance; 2 is off
    timbre: float | None = None  # likewise
    dynamics: int | None = None  # quantiles; 1 is off
    least_size: int | None = None  # of a cluster of harmony or timbre


@dataclass(frozen=True, eq=False)
class Oracle:
    """The Factor Oracle of the symbols. State 0 is the start; state `i` follows unit `i - 1`.

    Links of which a state may have many are the rows of a sparse matrix: those of state `i` are
    `links[bounds[i] : bounds[i + 1]]`, rising.
    """

    viewpoints: Viewpoints  # with nothing left as None
    symbols: Int32s  # of each unit, numbered in order of appearance
    suffix_links: Int32s  # (units + 1,): -1 for state 0
    repeat_lengths: Int32s  # (units + 1,): symbols shared with the suffix link, at least
    reverse_suffix_links: Int32s
    reverse_suffix_bounds: Int64s
    forward_links: Int32s  # those to the next state among them
    forward_bounds: Int64s


@dataclass(frozen=True, eq=False)
class UnitAnalysis:
    """All that the unit modes need."""

    segments: Segments
    clusters: Int32s  # of each unit, from 0 and largest first, or OUTLIER
    models: Models
    oracle: Oracle
