"""The views by name, and what may be asked of each. It is checked before any analysis."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES, UNITS, Parts
from wormway_analysis.snapshot.settings import DESCRIPTORS
from wormway_analysis.snapshot.unit_axes import AXES, MOST_AXES, PLANE_AXES, SINGLE, STAR_AXES

_WIDE, _SQUARE = (1800, 750), (1400, 1200)
_LEAST_PIXELS, _MOST_PIXELS = 200, 8000
_HEAVIEST = 1000


class View(NamedTuple):
    needs: Parts
    size: tuple[int, int]
    takes: tuple[str, ...] = ()
    descriptors: tuple[str, ...] = ()  # unless others are asked for


VIEWS = {
    "waveform": View(UNITS, _WIDE),
    "spectrogram": View(FRAMES, _WIDE),
    "similarity": View(FRAMES, _SQUARE),
    "recurrence": View(FRAMES, _SQUARE, ("threshold",)),
    "onsets": View(FRAMES, _WIDE),
    "beats": View(FRAMES, _WIDE),
    "graph": View(FRAMES, _SQUARE, ("threshold",)),
    "clusters": View(FRAMES, _WIDE),
    "unit-similarity": View(UNITS, _SQUARE, ("descriptors",), DESCRIPTORS),
    "arcs": View(UNITS, _WIDE),
    "oracle": View(UNITS, _WIDE),
    "space": View(UNITS, _SQUARE, ("descriptors",), PLANE_AXES),
    "harmony": View(UNITS, _SQUARE),
    "star": View(UNITS, _SQUARE, ("descriptors", "angles", "weights"), STAR_AXES),
    "parallel": View(UNITS, _WIDE, ("descriptors",), SINGLE),
    "dynamics": View(UNITS, _WIDE),
}


@dataclass(frozen=True)
class Choices:
    view: str
    size: tuple[int, int]  # of a new figure, in pixels
    descriptors: tuple[str, ...]
    threshold: float | None
    angles: tuple[float, ...] | None
    weights: tuple[float, ...] | None


def read_choices(view: str, size: object = None, **given: object) -> Choices:
    """Lists may be text with commas. None leaves a choice to the view."""
    if not isinstance(view, str) or view not in VIEWS:
        raise WormwayError(f"there is no view {view!r}; choose from {', '.join(VIEWS)}")
    for name, value in given.items():
        if value is not None and name not in VIEWS[view].takes:
            takers = ", ".join(other for other in VIEWS if name in VIEWS[other].takes)
            raise WormwayError(f"the {view} view takes no {name}; that is for {takers}")
    names = _descriptors(view, given.get("descriptors"))
    angles = _numbers("angles", given.get("angles"), len(names), -360, 360)
    weights = _numbers("weights", given.get("weights"), len(names), 0, _HEAVIEST)
    threshold = given.get("threshold")
    is_auto = isinstance(threshold, str) and threshold == "auto"
    distance = _numbers("threshold", None if is_auto else threshold, 1, 0, 1)
    pixels = _size(size) or VIEWS[view].size
    return Choices(view, pixels, names, distance[0] if distance else None, angles, weights)


def _descriptors(view: str, given: object) -> tuple[str, ...]:
    if given is None:
        return VIEWS[view].descriptors
    names = tuple(str(name) for name in _items(given))
    if view == "unit-similarity":
        known, listed, least, most = DESCRIPTORS, ", ".join(DESCRIPTORS), 1, len(DESCRIPTORS)
    else:
        known, listed = AXES, f"{', '.join(SINGLE)}, time, duration, or a part such as mfcc_1"
        least, most = 2, 2 if view == "space" else MOST_AXES
    for name in names:
        if name not in known:
            raise WormwayError(f"the {view} view has no descriptor {name!r}; choose from {listed}")
    if not least <= len(names) <= most:
        count = least if least == most else f"{least} to {most}"
        raise WormwayError(f"the {view} view takes {count} descriptors, not {len(names)}")
    return names


def _size(given: object) -> tuple[int, int] | None:
    sides = given.lower().replace("×", "x").split("x") if isinstance(given, str) else given
    try:
        pixels = _numbers("size", sides, 2, _LEAST_PIXELS, _MOST_PIXELS)
    except WormwayError:
        raise WormwayError(
            f"size is {given!r}, but must be a width and a height from {_LEAST_PIXELS} to "
            f"{_MOST_PIXELS} pixels, such as 1600x900"
        ) from None
    return (math.floor(pixels[0]), math.floor(pixels[1])) if pixels else None


def _numbers(
    name: str, given: object, count: int, low: float, high: float
) -> tuple[float, ...] | None:
    if given is None:
        return None
    with contextlib.suppress(ValueError):
        numbers = tuple(float(str(item).replace("−", "-")) for item in _items(given))
        if len(numbers) == count and all(low <= number <= high for number in numbers):
            return numbers
    wanted = "a number" if count == 1 else f"{count} numbers, one for each descriptor,"
    raise WormwayError(f"{name} is {given!r}, but must be {wanted} from {low} to {high}")


def _items(given: Any) -> Sequence[object]:
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")]
    try:
        return list(given)
    except TypeError:
        return [given]
