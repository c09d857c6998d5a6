"""Ambisonic channels in terms of one sound field: components in ACN order, with SN3D weights."""

import math
from collections.abc import Sequence

import numpy as np

from wormway_analysis.base.arrays import Float64s
from wormway_analysis.channels.layouts import A_FORMAT, ACN, FUMA, N3D, Layout

Direction = tuple[float, float]  # degrees to the left of the front, and above the horizon

_COMPONENTS = len(ACN)
_FUMA_PLACES = "WYZXVTRSUQOMKLNP"
_FUMA_WEIGHTS = {  # over SN3D's; the rest are 1
    "W": math.sqrt(1 / 2),
    **dict.fromkeys("STUV", math.sqrt(4 / 3)),
    **dict.fromkeys("LM", math.sqrt(45 / 32)),
    **dict.fromkeys("NO", math.sqrt(9 / 5)),
    **dict.fromkeys("PQ", math.sqrt(8 / 5)),
}
_TILT = math.degrees(math.atan(math.sqrt(1 / 2)))
_CAPSULES = ((45, _TILT), (-45, -_TILT), (135, -_TILT), (-135, _TILT))
_MAX_RE = math.sqrt(2)  # the first order's weight that best focuses a ring's energy


def channels_of_field(layout: Layout) -> Float64s:
    """(channels, components). A channel that is not Ambisonic has a row of zeros."""
    rows = np.zeros((len(layout), _COMPONENTS))
    for row, name in zip(rows, layout, strict=True):
        if name in ACN:
            row[ACN.index(name)] = 1
        elif name in N3D:
            row[N3D.index(name)] = math.sqrt(2 * math.isqrt(N3D.index(name)) + 1)
        elif name in FUMA:
            row[_FUMA_PLACES.index(name)] = _FUMA_WEIGHTS.get(name, 1)
        elif name in A_FORMAT:
            row[:] = plane_wave(_CAPSULES[A_FORMAT.index(name)]) / 2  # a cardioid
    return rows


def field_of_channels(layout: Layout) -> Float64s:
    """(components, channels)."""
    return np.asarray(np.linalg.pinv(channels_of_field(layout)).round(12), np.float64)


def plane_wave(direction: Direction) -> Float64s:
    """The field, to the first order, of a sound from there."""
    left, up = np.radians(direction)
    field = np.zeros(_COMPONENTS)
    field[:4] = 1, np.sin(left) * np.cos(up), np.sin(up), np.cos(left) * np.cos(up)
    return field.round(12)


def speakers_of_field(directions: Sequence[Direction]) -> Float64s:
    """(speakers, components): a microphone that points at each. A pair are plain cardioids."""
    rows = np.array([plane_wave(direction) for direction in directions])
    if len(rows) == 2:
        return rows / 2
    rows[:, 1:] *= _MAX_RE
    return rows / math.sqrt(2 * len(rows))  # so that together they have the sound's power
