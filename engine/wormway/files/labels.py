"""A label file, as Audacity exports one, in place of the stretches to avoid."""

import os

from wormway.spec import values
from wormway.spec.pairs import MOST_PAIRS
from wormway_analysis.base.errors import WormwayError, warn_each_time
from wormway_analysis.units.labels import read_labels

_SUFFIXES = (".txt", ".csv", ".tsv")


def names_labels(given: object) -> bool:
    return values.text(given).lower().endswith(_SUFFIXES)


def stretches_in(path: str) -> list[float]:
    """The start and end of each label that has a length."""
    if not os.path.isfile(path):  # noqa: PTH113 (a pipe would never end)
        raise WormwayError(f"{path} is missing, or is no label file")
    labels = read_labels(path)
    times = [time for start, end in labels if start != end for time in (start, end)]
    if not times:
        raise WormwayError(f"{path} has no label with a length; select a stretch before labelling")
    if len(times) > 2 * MOST_PAIRS:
        raise WormwayError(
            f"{path} has {len(times) // 2} stretches; avoid holds {MOST_PAIRS} at most"
        )
    if points := [start for start, end in labels if start == end]:
        others = f" and {len(points) - 1} more" if points[1:] else ""
        warn_each_time(
            f"{path}: nothing is avoided for the point label at {points[0]:g} s{others}. "
            "Select a stretch before labelling."
        )
    return times
