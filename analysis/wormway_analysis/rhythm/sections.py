"""Sections: runs of bars that belong together, with one label for those that repeat."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s
from wormway_analysis.rhythm.boundaries import FARTHEST, MOST_BARS, bar_distances, find_boundaries
from wormway_analysis.rhythm.profiles import TIMBRE
from wormway_analysis.snapshot.schema import Sections

FEWEST_BARS = 6  # in a file that has more than one section
STEPS = 4  # beats that stand for a bar, whatever its metre
VERSE_BARS = 8  # a repeat straight after itself is a new section, if it has so many
MOST_BEATS = 96  # of a section, that are compared
REMEMBERED, CANDIDATES = 256, 4  # labels that a section may take: the latest, then the likest
SAME_SHARE = 0.15  # of the way from a repeat's distance to that of any two bars
CHANCE_RATIOS = 0.55, 0.75  # of those two distances: past these, as in noise, repeats are chance
SAME_ANYWAY = 0.05  # a distance that is allowed besides
SAME_IF_SHORT = 0.45  # the distance, in a source with too few bars to judge by


def find_sections(
    times: Float64s, places: NDArray[np.integer], profiles: Float32s, edges: Sequence[int]
) -> Sections:
    """From the rows of a `Beat`. `edges` has each file's start, and the source's end."""
    downbeats, bars = _bars(places, _with_level(profiles))
    # A file's bars are those that lie within it, to half a beat.
    middles = times + np.gradient(times) / 2 if len(times) > 1 else times
    firsts = np.searchsorted(middles[downbeats], edges)
    ends = np.searchsorted(middles[downbeats[1:] - 1], edges[1:])
    found = []
    for start, first, end in zip(edges, firsts, ends, strict=False):
        found.append(start)
        if end - first >= FEWEST_BARS:
            found += [round(times[downbeats[first + n]]) for n in find_boundaries(bars[first:end])]
    starts = np.array(found, np.int64)
    labels = label_sections(starts, times, places, profiles)

    # Neighbours with one label are joined, but for verse after verse in a file that has more.
    lengths = np.diff(np.searchsorted(middles[downbeats], [*starts, edges[-1]]))
    is_kept, changes = np.isin(starts, edges), np.diff(labels, prepend=-1) != 0
    files = np.cumsum(is_kept) - 1
    is_varied = np.bincount(files, changes & ~is_kept)[files] > 0
    is_kept |= changes
    runs = np.cumsum(is_kept) - 1
    are_verses = np.minimum(lengths, np.roll(lengths, 1)) >= VERSE_BARS
    is_kept |= is_varied & are_verses & (np.bincount(runs, lengths)[runs] < MOST_BARS)
    return Sections(starts[is_kept], labels[is_kept])


def label_sections(
    starts: Int64s, times: Float64s, places: NDArray[np.integer], profiles: Float32s
) -> Int32s:
    """Each takes the label of the likest that began one, if that is like enough."""
    profiles = _with_level(profiles)
    firsts = np.rint(np.interp(starts, times, np.arange(len(times)))).astype(np.int64)
    spans = pairwise([*firsts, len(times) - 1])
    parts = [profiles[first : max(end, first + 1)][:MOST_BEATS] for first, end in spans]
    means = np.array([part.mean(axis=0) for part in parts])
    labels, models = np.zeros(len(parts), np.int32), [0]
    limit = _repeat_limit(_bars(places, profiles)[1])
    for index in range(1, len(parts)):
        known = np.array(models[-REMEMBERED:])
        known = known[np.argsort(np.sum((means[known] - means[index]) ** 2, axis=1))[:CANDIDATES]]
        least, model = min((_difference(parts[index], parts[each]), each) for each in known)
        labels[index] = labels[model] if least < limit else len(models)
        if least >= limit:
            models.append(index)
    return labels


def _with_level(profiles: Float32s) -> Float32s:
    """A change of level counts for more in a song's form than it does in a jump."""
    levels = profiles[:, TIMBRE].mean(axis=1) * np.float32(TIMBRE.stop**0.5)
    return np.column_stack([profiles, levels])


def _bars(places: NDArray[np.integer], profiles: Float32s) -> tuple[Int64s, Float32s]:
    """The downbeats, and a point for each bar between two of them."""
    downbeats = np.flatnonzero(places == 0)
    steps = downbeats[:-1, None] + np.diff(downbeats)[:, None] * np.arange(STEPS) // STEPS
    bars = profiles[steps].reshape(len(steps), STEPS * profiles.shape[1])
    return downbeats, bars / np.float32(STEPS**0.5)


def _repeat_limit(bars: Float32s) -> float:
    """A sequencer repeats exactly and a band does not, so each source sets its own."""
    if len(bars) < FEWEST_BARS:
        return SAME_IF_SHORT
    distances = bar_distances(bars)[:, 1:]
    # One bar may match another by chance, so two in a row are compared.
    pairs = (distances[2:] + distances[1:-1]) / 2
    repeat, usual = np.median(np.nanmin(pairs, axis=1)), np.nanmean(distances)
    share = np.interp(repeat / (usual + 1e-9), CHANCE_RATIOS, (SAME_SHARE, 1))
    return float(repeat + share * (usual - repeat) + SAME_ANYWAY)


def _difference(one: Float32s, other: Float32s) -> float:
    """Beat by beat, where the shorter lies best along the longer."""
    one, other = sorted((one, other), key=len)
    distances = np.sum(one**2, axis=1)[:, None] + np.sum(other**2, axis=1) - 2 * one @ other.T
    rows = np.arange(len(one))
    courses = distances[rows, (np.arange(len(other))[:, None] + rows) % len(other)]
    return float(np.minimum(courses, FARTHEST).mean(axis=1).min())
