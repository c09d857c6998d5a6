"""What can be plotted of a unit, named as in the space mode, and what it is measured in."""

import numpy as np

from wormway_analysis.arrays import Float64s
from wormway_analysis.snapshot.settings import DESCRIPTORS
from wormway_analysis.snapshot.unit_views import Units

_WIDTHS = {"bark": 24, "bfcc": 12, "mfcc": 12, "cepstrum": 12, "chroma": 12}
_MEASURES = {
    "loudness": "dBFS",
    "zero_crossings": "per sample",
    **dict.fromkeys(("time", "duration"), "s"),
    **dict.fromkeys(("fundamental", "centroid", "spread", "rolloff"), "Hz"),
}

SINGLE = (*(name for name in DESCRIPTORS if name not in _WIDTHS), "time", "duration")
NUMBERED = tuple(f"{name}_{n + 1}" for name, width in _WIDTHS.items() for n in range(width))


def values_of(units: Units, name: str) -> Float64s:
    if name in SINGLE:
        return np.asarray(units["start" if name == "time" else name], float)
    descriptor, _, number = name.rpartition("_")
    return np.asarray(units[descriptor][:, int(number) - 1], float)


def label_of(name: str, separator: str = " ") -> str:
    words = name.replace("_", " ")
    return f"{words}{separator}({_MEASURES[name]})" if name in _MEASURES else words
