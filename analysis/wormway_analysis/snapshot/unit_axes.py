"""The axes along which units are laid out, to be played or plotted."""

from dataclasses import fields

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.snapshot.unit_schema import Descriptors

WIDTHS = {"bark": 24, "bfcc": 12, "mfcc": 12, "cepstrum": 12, "chroma": 12}  # the rest have one
SINGLE = tuple(field.name for field in fields(Descriptors) if field.name not in WIDTHS)
AXES = (
    *SINGLE,
    "time",
    "duration",
    *(f"{name}_{n + 1}" for name, width in WIDTHS.items() for n in range(width)),
)
PLANE_AXES = ("centroid", "loudness")  # unless others are asked for; likewise the next
STAR_AXES = ("centroid", "loudness", "flux", "flatness", "fundamental")
MOST_AXES = 16


def along(descriptors: Descriptors, axis: str) -> Float32s:
    """Each unit's value on any axis but time and duration."""
    if axis in SINGLE:
        return np.asarray(getattr(descriptors, axis))
    name, _, number = axis.rpartition("_")
    return np.asarray(getattr(descriptors, name)[:, int(number) - 1])


def harmonic_phases(chroma: Float32s | Float64s) -> Float64s:
    """The phases of the Tonal Interval Vector's T(4) and T(5), as (rows, 2) in radians.

    Its weights are real, so they are those of the chroma's own transform.
    """
    return np.asarray(np.angle(np.fft.fft(chroma))[:, 4:6])
