"""The parts of a snapshot.

Places are samples at the source's rate, unless they are called frames. Frame `i` is centred on
sample `i * hop`, and a source of `n` samples has `ceil(n / hop)` frames. Arrays are C-contiguous.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s

NO_LINK = -1
NO_CLUSTER = -1
SILENCE_DB = -120.0
MAX_BEATS_PER_BAR = 32

LEVEL_SPAN_DB = 30.0
"""The distance ignores level, so a seam costs `min(1, hypot(distance, step in dB / this))`."""


@dataclass(frozen=True, eq=False)
class Links:
    """Each frame's neighbours, nearest first, so that a threshold keeps a prefix of each row."""

    targets: Int32s  # (frames, k), k >= 1; a row ends in NO_LINK where it has fewer
    distances: Float32s  # (frames, k): Jensen-Shannon in bits, 0 to 1; inf beside NO_LINK


@dataclass(frozen=True, eq=False)
class LoopTree:
    """Loops as points (start, end) of a KD-tree that needs no pointers. It may be empty.

    The node of the index range [low, high) is its middle, `(low + high) // 2`, and its children
    are the ranges on either side. The root splits on `starts`, its children on `ends`, and so on.
    """

    starts: Int64s
    ends: Int64s  # the first sample after the loop
    costs: Float32s  # of the seam, 0 to 1; a loop is allowed while this is within the threshold
    least_costs: Float32s  # the least cost in each node's range, so that a search can skip it


@dataclass(frozen=True, eq=False)
class Beat:
    """The beats and bars of a source that has them. Each array has a row for each beat.

    Beats cover the whole source. Where there is no pulse they are filled in, with no certainty.
    """

    period: float  # samples in the commonest beat, far finer than a frame
    times: Float64s  # rising, two or more, from at or before sample 0 to at or past the end
    per_bar: int  # of the commonest bar
    cycle: int  # beats that a jump moves by a multiple of: a bar or two, less in a short source
    places: Int32s  # in the bar, 0 on a downbeat
    metres: Int32s  # how many beats that bar has
    certainty: Float32s  # 0 to 1
    voice: Float32s  # 0 to 1: how likely it is that a word sounds across the beat's start
    profiles: Float32s  # (beats, n): like beats are near each other. See `rhythm/profiles.py`

    @property
    def keys(self) -> Int32s:
        """A jump keeps the bar if the beats at its two ends have the same key."""
        if self.cycle < self.per_bar:
            return self.places % np.int32(self.cycle)
        turns = np.cumsum(self.places == 0) % (self.cycle // self.per_bar)
        return np.asarray((4 * self.metres + turns) * MAX_BEATS_PER_BAR + self.places, np.int32)


@dataclass(frozen=True, eq=False)
class Sections:
    starts: Int64s  # rising from 0; the others are on downbeats, or where a file begins
    labels: Int32s  # from 0, in order of appearance; repeats share one


ONE_SECTION = Sections(np.zeros(1, np.int64), np.zeros(1, np.int32))


def section_letters(label: int) -> str:
    """A to Z, then AA and so on."""
    return (section_letters(label // 26 - 1) if label >= 26 else "") + chr(ord("A") + label % 26)


@dataclass(frozen=True, eq=False)
class FileRhythms:
    """A row for each file."""

    tempi: Float64s  # its own bpm, or 0 if it has no beat
    one_shots: Int32s  # 1 if it is a single sound, such as a drum hit


@dataclass(frozen=True, eq=False)
class Rhythm:
    """What every snapshot knows, because both of its parts build on it."""

    attacks: Int64s  # rising samples at which a sound audibly strikes, 0 among them if one does
    beat: Beat | None
    sections: Sections = ONE_SECTION
    files: FileRhythms | None = None  # None unless each file was analysed by itself


@dataclass(frozen=True, eq=False)
class Frames:
    """All that the graph modes need. Silent frames have no links, to or from them."""

    window: int
    hop: int
    spectra: Float32s  # (frames, bands): Mel magnitudes, each row summing to 1
    levels: Float32s  # (frames,): windowed RMS without DC, in dBFS; SILENCE_DB at least
    links: Links  # to frames that are not close in time
    onset_function: Float32s  # (frames,): the paper's, less its running median
    onsets: Int32s  # rising frames: the peaks of the onset function
    beat_spectrum: Float32s  # mean similarity at each lag in frames, from 0 up to some limit
    clusters: Int32s  # (frames,): from 0 with no gaps, largest first; NO_CLUSTER for silence
    grains: Int32s  # rising frames, at least one: those that sound and are clear of onsets
    grain_links: Links  # from each of `grains` to others of them in its cluster
    loops: LoopTree
    # These two are None for a source that has no beat.
    bar_links: Links | None  # between frames at the same place in the beat's cycle
    beat_loops: LoopTree | None  # whole beats to the sample; those that begin on an onset cost 0


@dataclass(frozen=True)
class SourceFile:
    """One of the recordings that were laid end to end."""

    name: str
    start: int


def file_at(files: Sequence[SourceFile], sample_rate: int, seconds: float) -> int:
    """The index of the one that holds that time of the source."""
    passed = bisect.bisect(files, math.ceil(seconds * sample_rate), key=lambda file: file.start)
    return max(passed - 1, 0)
