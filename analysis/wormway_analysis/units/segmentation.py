"""Cutting a source into units, by the method that the settings and its rhythm call for."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.frames.spectrum import DYNAMIC_RANGE_DB
from wormway_analysis.rhythm.one_shots import sound_in
from wormway_analysis.snapshot.schema import SILENCE_DB, Beat, Rhythm
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.units.framing import curve_hop
from wormway_analysis.units.pitch import note_starts
from wormway_analysis.units.summary import unit_loudness

UNIFORM_SECONDS = 0.25
LEAST_SECONDS = 0.04  # a shorter unit is all crossfade
LEAST_BEATS = 0.2  # of a pickup or a remainder

MAX_PARTS = 8  # that a unit may be as long as, and still be left whole
LOUD_DB = 40.0  # under a file's loudest frame

EARLY_SHARE = 0.1  # of a silent unit: a sound may come a little before the cut that marks it

SAME_PLACE_SECONDS = 0.005  # marks this close are one mark, placed twice


def _chosen_method(rhythm: Rhythm, settings: Settings) -> str:
    if settings.segment not in ("auto", "beat"):
        return settings.segment
    if rhythm.files and rhythm.files.one_shots.all():
        return "file"
    if rhythm.beat is None and settings.segment == "beat":
        warn("the source has no beat, so it is cut at its onsets: give its bpm to cut by beats")
    return "onset" if rhythm.beat is None else "beat"


def find_units(
    audio: Float32s,
    sample_rate: int,
    joints: Sequence[int],
    rhythm: Rhythm,
    curves: Descriptors,
    settings: Settings,
) -> tuple[str, Int64s, Int64s]:
    """The method used, and the starts and ends of the units. `joints` is where each file starts."""
    if settings.markers:
        return "labels", *marked_units(audio, sample_rate, joints, settings.markers)
    method, hop = _chosen_method(rhythm, settings), curve_hop(sample_rate)
    if method == "file":
        starts, ends = np.array(list(pairwise([*joints, audio.shape[1]]))).T.copy()
        if settings.segment != "file":
            for n, (start, end) in enumerate(zip(starts, ends, strict=True)):
                starts[n], ends[n] = np.add(start, sound_in(audio[:, start:end], sample_rate))
        return method, starts, ends
    length = (settings.unit_seconds or UNIFORM_SECONDS) * sample_rate
    cuts, least = rhythm.attacks, round(LEAST_SECONDS * sample_rate)
    if method == "beat" and rhythm.beat:
        cuts = np.rint(rhythm.beat.times).astype(np.int64)
        least = max(least, round(LEAST_BEATS * rhythm.beat.period))
    elif method == "pitch":
        cuts = note_starts(curves.fundamental, hop, rhythm.attacks, sample_rate)

    def starts_in(start: int, end: int) -> Int64s:
        if method == "uniform":
            even = np.rint(np.arange(start, end, length)).astype(np.int64)
            return spaced_starts(even, start, end, min(least, round(length / 2)))
        starts = spaced_starts(cuts, start, end, least)
        if method == "onset" and settings.segment != "onset":
            starts = divide_long_units(starts, end, max(length, least), curves.loudness, hop)
        return after_opening_silence(audio, starts, end)

    files = [(starts_in(start, end), end) for start, end in pairwise([*joints, audio.shape[1]])]
    ends = np.concatenate([np.append(starts[1:], end) for starts, end in files])
    return method, np.concatenate([starts for starts, _ in files]), ends


def divide_long_units(
    starts: Int64s, end: int, length: float, loudness: Float32s, hop: int
) -> Int64s:
    """The starts of a file, with long units cut into parts of about `length`.

    So rain or a drone can be recombined. A part must be loud: a hit keeps its tail and its pause.
    """
    spans = np.diff(starts, append=end)
    long = spans > MAX_PARTS * length
    parts = [
        np.linspace(start, start + span, round(span / length), endpoint=False)[1:]
        for start, span in zip(starts[long], spans[long], strict=True)
    ]
    cuts = np.concatenate([[], *parts]).astype(np.int64)
    loudest = loudness[starts[0] // hop : -(-end // hop)].max()
    middles = loudness[(cuts + int(length / 2)) // hop]
    return np.union1d(starts, cuts[middles > max(loudest - LOUD_DB, SILENCE_DB)])


def bar_places(starts: Int64s, ends: Int64s, beat: Beat) -> Int64s:
    """By each unit's middle, since it may have taken in a sliver of the next or the last beat."""
    beats = np.searchsorted(beat.times, (starts + ends) / 2, "right") - 1
    return beat.places[beats].astype(np.int64)


def spaced_starts(cuts: Int64s, start: int, end: int, least: int) -> Int64s:
    """`start`, and those of the rising cuts that leave `least` samples on either side."""
    starts = [start]
    first, stop = np.searchsorted(cuts, [start, end - least + 1])
    for cut in cuts[first:stop].tolist():
        if cut - starts[-1] >= least:
            starts.append(cut)
    return np.array(starts, np.int64)


def after_opening_silence(audio: Float32s, starts: Int64s, end: int) -> Int64s:
    """The starts from the first unit that sounds, as judged against the loudest."""
    lengths = np.diff(starts, append=end)
    levels = unit_loudness(audio, starts, starts + lengths - (EARLY_SHARE * lengths).astype(int))
    return starts[np.argmax(levels > max(levels.max() - DYNAMIC_RANGE_DB, SILENCE_DB)) :]


def marked_units(
    audio: Float32s, sample_rate: int, joints: Sequence[int], markers: Sequence[tuple[float, float]]
) -> tuple[Int64s, Int64s]:
    """The starts and ends of units, from the user's markers. `joints` is where each file starts.

    A region is a unit, split by any mark inside it. A point outside regions starts a unit that
    lasts until the next mark. Points alone cut up the whole source.
    """
    samples, least = audio.shape[1], round(SAME_PLACE_SECONDS * sample_rate)
    opens, closes = _marks_inside(markers, sample_rate, samples)
    is_point = closes - opens < least
    marks = np.unique(np.concatenate([opens, closes[~is_point]]))
    files = pairwise([*joints, samples])
    starts = np.concatenate([spaced_starts(marks, *file, least) for file in files])
    if is_point.all():
        sounding = after_opening_silence(audio, starts, samples)[0]
        starts = starts[starts >= min(sounding, opens.min() - least)]
        return starts, np.append(starts[1:], samples)
    ends = np.append(starts[1:], samples)
    middles = (starts + ends) // 2
    in_region = _is_covered(middles, opens[~is_point], closes[~is_point])
    points = opens[is_point]
    points = points[~_is_covered(points + least, opens[~is_point], closes[~is_point])]
    next_marks = np.append(marks, samples)[np.searchsorted(marks, points + least)]
    kept = in_region | _is_covered(middles, points, next_marks)
    return starts[kept], ends[kept]


def _marks_inside(
    markers: Sequence[tuple[float, float]], sample_rate: int, samples: int
) -> tuple[Int64s, Int64s]:
    opens, closes = np.array(markers).T * sample_rate
    duration = samples / sample_rate
    inside = (opens < samples - SAME_PLACE_SECONDS * sample_rate) & (closes >= 0)
    if not inside.any():
        raise WormwayError(
            f"the first label is at {min(markers)[0]:g} s, but the source ends at "
            f"{duration:.3f} s: give the labels that were made for it"
        )
    # A point on the very end only closes the last unit.
    if late := int(np.sum(opens > samples + SAME_PLACE_SECONDS * sample_rate)):
        warn(f"labels after the source's end, at {duration:.3f} s, were passed over: {late}")
    places = np.rint(np.clip([opens[inside], closes[inside]], 0, samples)).astype(np.int64)
    return places[0], places[1]


def _is_covered(places: Int64s, opens: Int64s, closes: Int64s) -> Bools:
    opened = np.searchsorted(np.sort(opens), places, "right")
    return opened > np.searchsorted(np.sort(closes), places, "right")
