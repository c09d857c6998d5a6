"""How musical a jump from one beat to another is. It leaves and lands at the start of a beat."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.snapshot.schema import Beat, Sections

NO_BEAT = -1
PHRASE_BARS = 4

NEAR, CONTEXT, LONG_CONTEXT = 2, 8, 16  # beats compared on each side; the last where it is unsure
REACH = 384  # like places on each side among which landings are sought
UNKNOWN, UNKNOWN_WEIGHT = 0.8, 0.25  # the distance from a beat outside the source
# Beside the distance of the two sides, which is about 1 if they are unrelated.
UNSURE, IN_A_WORD, OFF_THE_PHRASE, OTHER_TEMPO = 0.4, 0.6, 0.15, 4.0

_CHUNK = 256


def phrase_places(beat: Beat, sections: Sections) -> Int64s:
    """For each beat, which bar of a phrase it is in, counted from the start of its section."""
    bars = np.cumsum(beat.places == 0)
    middles = beat.times + 0.5 * np.gradient(beat.times)
    firsts = np.searchsorted(middles, sections.starts).clip(max=len(bars) - 1)
    firsts = bars[firsts] + (beat.places[firsts] != 0)  # a pickup is not the first bar
    section = np.searchsorted(sections.starts, middles, "right").clip(1) - 1
    return np.asarray((bars - firsts[section]) % PHRASE_BARS)


def jump_costs(beat: Beat, sections: Sections, leaves: Int64s, lands: Int64s) -> Float64s:
    """Of each pair. About 0 within an exact repeat, and 1 or more between unrelated passages."""
    unsure = 1 - np.minimum(beat.certainty[leaves], beat.certainty[lands])
    apart = np.abs(np.arange(-LONG_CONTEXT, LONG_CONTEXT) + 0.5)
    costs = np.empty(len(leaves))
    for first in range(0, len(leaves), _CHUNK):
        some = slice(first, first + _CHUNK)
        (one, has_one), (other, has_other) = (_context(beat, x[some]) for x in (leaves, lands))
        is_known = has_one & has_other
        distances = np.where(is_known, np.sum((one - other) ** 2, axis=2).clip(0, 2), UNKNOWN)
        weights = 3.0 * (apart < NEAR) + (apart < CONTEXT) + 2 * unsure[some, None]
        costs[some] = np.average(distances, 1, weights * np.where(is_known, 1, UNKNOWN_WEIGHT))
    phrases, spans = phrase_places(beat, sections), np.log(np.gradient(beat.times))
    bars_off = (phrases[leaves] - phrases[lands]) % PHRASE_BARS
    costs += OFF_THE_PHRASE * ((bars_off != 0) * 1.0 + bars_off % 2) + UNSURE * unsure
    costs += OTHER_TEMPO * (np.abs(spans[leaves] - spans[lands]) - 0.02).clip(0, 0.25)
    return np.asarray(costs + IN_A_WORD * np.maximum(beat.voice[leaves], beat.voice[lands]))


def likest_beats(beat: Beat, among: Int64s, count: int) -> Int64s:
    """For each of these rising beats, so many others of them that keep its place in the bar.

    They are those with the likest context. A row that has fewer ends in NO_BEAT.
    """
    found, keys = np.full((len(among), count), NO_BEAT), beat.keys[among]
    for key in np.unique(keys):
        rows = np.flatnonzero(keys == key)
        for first in range(0, len(rows), _CHUNK):
            own, near = rows[first : first + _CHUNK], rows[max(first - REACH, 0) :]
            near = near[: _CHUNK + 2 * REACH]
            ones, others = (_stacked(beat, among[each]) for each in (own, near))
            distances = np.sum(others**2, axis=1) - 2 * ones @ others.T
            distances[own[:, None] == near] = np.inf
            nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(count, len(near) - 1)]
            found[own, : nearest.shape[1]] = among[near[nearest]]
    return found


def _context(beat: Beat, beats: Int64s) -> tuple[Float32s, np.ndarray]:
    around = beats[:, None] + np.arange(-LONG_CONTEXT, LONG_CONTEXT)
    is_whole = (around >= (beat.times[0] < -0.1 * beat.period)) & (around < len(beat.times) - 1)
    return beat.profiles.take(around, axis=0, mode="clip"), is_whole


def _stacked(beat: Beat, beats: Int64s) -> Float32s:
    around = beats[:, None] + np.arange(-CONTEXT, CONTEXT)
    return np.asarray(beat.profiles.take(around, axis=0, mode="clip").reshape(len(beats), -1))
