"""The units' values along an axis, and what they are measured in."""

import numpy as np

from wormway_analysis.base.arrays import Float64s
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_axes import along

_MEASURES = {
    "loudness": "dBFS",
    "zero_crossings": "per sample",
    **dict.fromkeys(("time", "duration"), "s"),
    **dict.fromkeys(("fundamental", "centroid", "spread", "rolloff"), "Hz"),
}


def values_of(snapshot: Snapshot, name: str) -> Float64s:
    if name in ("time", "duration"):
        return np.asarray(snapshot.units["start" if name == "time" else name], float)
    return np.asarray(along(snapshot.unit_analysis.segments.descriptors, name), float)


def label_of(name: str, separator: str = " ") -> str:
    words = name.replace("_", " ")
    return f"{words}{separator}({_MEASURES[name]})" if name in _MEASURES else words
