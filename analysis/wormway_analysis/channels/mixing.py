"""Downmixes and upmixes. Each matrix is (target's channels, source's channels).

Ambisonic channels go by way of one sound field: components in ACN order, with SN3D weights.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.channels.layouts import (
    A_FORMAT,
    ACN,
    AMBISONIC,
    AUX,
    FUMA,
    MONO,
    N3D,
    SPEAKERS,
    STEREO,
    Layout,
    assumed,
    is_ambisonic,
    usual,
)

Direction = tuple[float, float]  # degrees to the left of the front, and above the horizon

_HALF_POWER = 0.707
_DIRECTIONS: dict[str, Direction] = {
    "FL": (30, 0),
    "FR": (-30, 0),
    "FC": (0, 0),
    "FLC": (15, 0),
    "FRC": (-15, 0),
    "SL": (100, 0),
    "SR": (-100, 0),
    "BL": (135, 0),
    "BR": (-135, 0),
    "BC": (180, 0),
    "TFL": (45, 45),
    "TFC": (0, 45),
    "TFR": (-45, 45),
    "TC": (0, 90),
    "TBL": (135, 45),
    "TBC": (180, 45),
    "TBR": (-135, 45),
}
_SURROUNDS = {"BL": "SL", "BR": "SR", "SL": "BL", "SR": "BR"}  # 5.1's go by either name
# Where a speaker's sound goes if it is missing: the first of these that is there, or the last.
_DOWNMIXES: dict[str, list[tuple[Layout, float]]] = {
    "FC": [(STEREO, _HALF_POWER)],
    "LFE": [(STEREO, 0.5)],
    "BC": [(("BL", "BR"), _HALF_POWER), (("SL", "SR"), _HALF_POWER), (STEREO, 0.5)],
    **{f"F{side}C": [((f"F{side}",), 1)] for side in "LR"},
    **{
        name: [((other,), 1), (("BC",), _HALF_POWER), ((f"F{name[1]}",), _HALF_POWER)]
        for name, other in _SURROUNDS.items()
    },
    **{name: [((name[1:],), _HALF_POWER)] for name in SPEAKERS if name[:2] in ("TF", "TB")},
    "TC": [(("FC",), _HALF_POWER)],
}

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


def output_layout(layout: Layout, channels: int, outputs: int) -> Layout:
    """What the outputs are, when a source is played on all of them. Empty if they are no set."""
    if outputs == channels:
        return layout
    is_placed = channels > 2 and _has_places(
        layout if outputs > channels else assumed(layout, channels)
    )
    return usual(outputs) if is_placed and outputs > 2 and AUX not in usual(outputs) else ()


def shared_layout(layouts: Iterable[Layout]) -> Layout:
    """For sources that are laid end to end: the widest, and any speaker that it lacks."""
    widest, *others = sorted(layouts, key=len, reverse=True)
    if is_ambisonic(widest) or AUX in widest:
        return widest
    names = set(widest)
    for other in (each for each in others if len(each) > 2):
        for name in (each for each in other if each in SPEAKERS):
            twin = _SURROUNDS.get(name)
            has_twin = twin in names and twin not in other
            if not (has_twin or (name == "BC" and not names.isdisjoint(_SURROUNDS))):
                names.add(name)
    return tuple(name for name in SPEAKERS if name in names)


def can_mix(source: Layout, target: Layout) -> bool:
    """Whether both say where their channels are. Any outputs will do for Ambisonics."""
    if is_ambisonic(source) or source == target:
        return True
    has_fronts = target == MONO or set(STEREO) <= set(target)
    return is_ambisonic(target) or (_has_places(source) and has_fronts)


def mixing(source: Layout, target: Layout) -> Float32s:
    """For layouts that `can_mix`."""
    if source == target:
        return np.eye(len(source), dtype=np.float32)
    matrix = np.zeros((len(target), len(source)))
    for column, name in zip(matrix.T, source, strict=True):
        if name not in AMBISONIC:  # a boom or a spot microphone is heard from the front
            column[:] = _placed("FC" if name == AUX else name, source, target)
    if is_ambisonic(source):
        matrix += _of_field(target) @ np.linalg.pinv(channels_of_field(source)).round(12)
    return matrix.astype(np.float32)


def as_an_input(audio: Float32s, layout: Layout, joined: Layout) -> Float32s:
    """An input's channels have no names, so they are made those that it joins, or the usual."""
    plain = STEREO if is_ambisonic(layout) else usual(min(len(audio), 8))
    target = joined if len(joined) > 2 else plain
    is_mixed = len(layout) > 2 and layout != target and can_mix(layout, target)
    return mixing(layout, target) @ audio if is_mixed else audio


def _has_places(layout: Layout) -> bool:
    return any(name != AUX for name in layout)


def _placed(name: str, source: Layout, target: Layout) -> Float64s:
    """The target's share of one of the source's speakers."""
    if name in target and (target != MONO or source == MONO):
        return np.array([float(each == name) for each in target])
    if is_ambisonic(target):
        field = plane_wave(_direction(name, source))
        if name == "LFE":
            field[1:] = 0
        return channels_of_field(target) @ field
    if target == MONO or not set(STEREO) <= set(target):
        return np.resize(_placed(name, source, STEREO).mean(), len(target))
    choices = _DOWNMIXES[name]
    names, gain = next((each for each in choices if set(each[0]) <= set(target)), choices[-1])
    shares: Float64s = np.sum([_placed(each, source, target) for each in names], axis=0)
    return gain * shares


def _of_field(target: Layout) -> Float64s:
    if is_ambisonic(target):
        return channels_of_field(target)
    if target == MONO:
        return channels_of_field(("ACN0",))
    if not _has_places(target):  # a ring, clockwise from the left of the front
        step = 360 / len(target)
        return speakers_of_field([(step * (0.5 - n), 0) for n in range(len(target))])
    heard = tuple(name for name in target if name in _DIRECTIONS)
    rows = speakers_of_field([_direction(name, heard) for name in heard])
    return np.array([rows[heard.index(name)] if name in heard else 0 * rows[0] for name in target])


def _direction(name: str, layout: Layout) -> Direction:
    """A lone pair stands for the whole of each side, and quad's fronts for its corners."""
    left, up = _DIRECTIONS.get(name, (0, 0))
    if name in STEREO and "FC" not in layout:
        left = math.copysign(45 if _SURROUNDS.keys() & set(layout) else 90, left)
    return left, up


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
