"""A label file, as Audacity exports one, in place of the stretches to avoid."""

import os

from wormway.spec import values
from wormway_analysis.errors import WormwayError
from wormway_analysis.units.labels import read_labels

_SUFFIX = ".txt"


def names_labels(given: object) -> bool:
    return values.text(given).lower().endswith(_SUFFIX)


def stretches_in(path: str) -> list[float]:
    """The start and end of each label that has a length."""
    if not os.path.isfile(path):  # noqa: PTH113 (a pipe would never end)
        raise WormwayError(f"{path} is missing, or is no label file")
    times = [time for start, end in read_labels(path) if start != end for time in (start, end)]
    if not times:
        raise WormwayError(f"{path} has no label with a length; select a stretch before labelling")
    return times
