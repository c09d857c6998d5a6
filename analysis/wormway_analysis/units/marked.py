"""Units from the user's own markers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.units.tiling import after_opening_silence, spaced_starts

SAME_PLACE_SECONDS = 0.005  # marks this close are one mark, placed twice


def marked_units(
    audio: Float32s, sample_rate: int, joints: Sequence[int], markers: Sequence[tuple[float, float]]
) -> tuple[Int64s, Int64s]:
    """The starts and ends of units. `joints` holds where each file starts.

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
