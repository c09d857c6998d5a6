"""Laying units out: on two descriptors, on a star of several, by harmony, likeness or colour."""

from collections.abc import Mapping, Sequence

import numpy as np

from wormway.modes.common.units.windows import ranks
from wormway.spec.parameters import Choice, Numbers, Ranking, Value, as_arguments
from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.likeness.layout import unit_map
from wormway_analysis.snapshot import unit_axes
from wormway_analysis.snapshot.unit_schema import Segments

_AN_AXIS = "a descriptor, such as centroid or mfcc_1; time, duration"

PLANE = Choice(
    name="plane",
    default="axes",
    options=("axes", "star", "harmonic", "map"),
    rebuilds=True,
    help="how the units are laid out on the XY pad",
)
LAYOUT_PARAMETERS = (
    PLANE,
    *(
        Choice(
            name=f"{n}_axis",
            default=default,
            options=unit_axes.AXES,
            summary=_AN_AXIS,
            rebuilds=True,
            help=f"the descriptor on the {n} axis",
        )
        for n, default in zip("xy", unit_axes.PLANE_AXES, strict=True)
    ),
    Ranking(
        name="star_axes",
        default=unit_axes.STAR_AXES,
        options=unit_axes.AXES,
        most=unit_axes.MOST_AXES,
        summary=f"up to {unit_axes.MOST_AXES} axes",
        rebuilds=True,
        help="the descriptors of the star plane, anticlockwise from the right",
    ),
    *(
        Numbers(
            name=f"star_{name}",
            default="even",
            low=0,
            high=high,
            may_repeat=True,
            summary=f"0 to {high} {unit} for each axis, or even",
            rebuilds=True,
            help=help,
        )
        for name, high, unit, help in (
            ("angles", 360, "degrees", "the direction of each star axis"),
            ("weights", 100, "percent", "the weight of each star axis"),
        )
    ),
    Ranking(
        name="colour_axes",
        default=("loudness", "centroid", "flux"),
        options=unit_axes.AXES,
        least=3,
        most=3,
        summary="three axes",
        rebuilds=True,
        help="the descriptors for red, green and blue",
    ),
)


def points_of(
    segments: Segments, units: Int32s, choices: Mapping[str, Value], by_colour: bool
) -> Float64s:
    """A point for each unit. The harmonic plane wraps, so each of its angles is two coordinates."""

    def along(names: Value | Sequence[Value]) -> Float64s:
        assert isinstance(names, Sequence)
        return np.column_stack([ranks(_axis(segments, str(name))[units]) for name in names])

    if by_colour:
        return along(choices["colour_axes"])
    if choices[PLANE.name] == "axes":
        return along([choices["x_axis"], choices["y_axis"]])
    if choices[PLANE.name] == "map":
        return unit_map(segments)[units]
    if choices[PLANE.name] == "star":
        arms = along(choices["star_axes"]) - 0.5
        angles, weights = star_of(choices)
        points = _on_circle(np.radians(angles)).T @ (arms * weights / 100).T
        return np.asarray(
            (points.T - points.min(axis=1)) / np.maximum(np.ptp(points, axis=1), 1e-9)
        )
    phases = unit_axes.harmonic_phases(segments.descriptors.chroma[units])
    return np.hstack([_on_circle(angles) for angles in phases.T])


def star_of(choices: Mapping[str, Value]) -> tuple[Float64s, Float64s]:
    """Each axis's degrees and percent. Those past the end of a list are even."""
    count = len(as_arguments(choices["star_axes"]))
    angles, weights = 360 * np.arange(count) / count, np.full(count, 100.0)
    for even, given in ((angles, choices["star_angles"]), (weights, choices["star_weights"])):
        if isinstance(given, tuple):
            even[: len(given)] = given[:count]
    return angles, weights


def _on_circle(angles: Float64s) -> Float64s:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _axis(segments: Segments, name: str) -> Float64s:
    if name in ("time", "duration"):
        return np.asarray(
            segments.starts if name == "time" else segments.ends - segments.starts, float
        )
    return np.asarray(unit_axes.along(segments.descriptors, name))
