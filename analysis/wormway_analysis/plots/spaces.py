"""Views of the units by how they sound. Each function draws, and returns the caption."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import LogLocator, NullFormatter

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_axes import along, harmonic_phases
from wormway_analysis.views.colours import NEUTRAL
from wormway_analysis.views.thinning import spread

_MOST_DOTS, _MOST_LINES = 5000, 600
_LOGARITHMIC_FROM = 10  # the ratio of the highest frequency or duration to the lowest
_ROOTS = ("C", "D♭", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")

_MEASURES = {
    "loudness": "dBFS",
    "zero_crossings": "per sample",
    **dict.fromkeys(("time", "duration"), "s"),
    **dict.fromkeys(("fundamental", "centroid", "spread", "rolloff"), "Hz"),
}


def space(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    values = _values(snapshot, choices)
    shown = _dots(ax, snapshot, values)
    for letter, axis, name, column in zip(
        "xy", (ax.xaxis, ax.yaxis), choices.descriptors, values.T, strict=True
    ):
        axis.set_label_text(label_of(name))
        is_ratio = name == "duration" or label_of(name).endswith("(Hz)")
        if is_ratio and 0 < _LOGARITHMIC_FROM * column.min() < column.max():
            ax.set(**{f"{letter}scale": "log"})
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    ax.grid(color=NEUTRAL, alpha=0.25, lw=0.6)
    return f"Space of {shown}"


def harmony(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    chroma = snapshot.units["chroma"]
    shown = _dots(ax, snapshot, _phases(chroma), np.flatnonzero(np.ptp(chroma, axis=1) > 0))
    for third, suffix in ((4, ""), (3, "m")):
        triad = np.isin(np.arange(12), (0, third, 7))
        places = _phases(np.array([np.roll(triad, root) for root in range(12)], float))
        for root, (x, y) in zip(_ROOTS, places, strict=True):
            ax.text(x, y, root + suffix, ha="center", va="center", alpha=0.7, size="small")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    ax.set(xlabel="phase of T(4) (turns)", ylabel="phase of T(5), the circle of fifths (turns)")
    return f"Harmony of {shown}, among the triads; both axes wrap"


def _phases(chroma: Float64s) -> Float64s:
    """In turns."""
    return harmonic_phases(chroma) / (2 * np.pi) % 1


def star(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    arms = star_arms(len(choices.descriptors), choices.angles, choices.weights)
    points = star_coordinates(_values(snapshot, choices), arms)
    shown = _dots(ax, snapshot, points)
    for name, (x, y) in zip(choices.descriptors, arms, strict=True):
        if length := np.hypot(x, y):
            ax.plot([0, x], [0, y], color=marks.ink(ax), lw=0.9, marker="o", ms=3, markevery=[1])
            ax.annotate(
                name.replace("_", " "),
                (x, y),
                (6 * x / length, 9 if y >= 0 else -9),
                textcoords="offset points",
                ha="center",
                va="center",
                bbox={"fc": (ax.get_facecolor()[:3], 0.7), "lw": 0, "pad": 1},
                size="small",
            )
    reach = 1.2 * max(np.abs(arms).max(), np.abs(points).max()) or 1
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel="pull to the right (weight × rank)", ylabel="pull upwards (weight × rank)")
    return f"Star coordinates of {shown}"


def parallel(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    values, clusters = _values(snapshot, choices), snapshot.unit_analysis.clusters
    lows, highs, places = values.min(axis=0), values.max(axis=0), np.arange(values.shape[1])
    units = spread(len(values), _MOST_LINES)
    heights = np.full((len(units), len(places)), 0.5)
    np.divide(values[units] - lows, highs - lows, out=heights, where=highs > lows)
    lines = list(np.stack(np.broadcast_arrays(places, heights), axis=2))
    colours, faint = marks.colours_of(clusters[units]), marks.opacity(len(units), 40)
    ax.add_collection(LineCollection(lines, colors=colours, lw=0.9, alpha=faint))
    ax.vlines(places, 0, 1, [marks.ink(ax)], lw=0.8)
    for place, (low, high) in enumerate(zip(lows, highs, strict=True)):
        ax.text(place, -0.02, _rounded(low), ha="center", va="top", size="small")
        ax.text(place, 1.02, _rounded(high), ha="center", va="bottom", size="small")
    labels = [label_of(name, "\n") for name in choices.descriptors]
    ax.set_xticks(places, labels, size="small" if len(places) < 12 else "xx-small")
    ax.set(xlim=(-0.4, places[-1] + 0.4), ylim=(-0.08, 1.08), yticks=[])
    ax.set_ylabel("from the least to the greatest")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    marks.cluster_key(ax, clusters, "units")
    return f"Parallel coordinates of {marks.some_of(len(units), len(values), 'unit')}"


def _rounded(value: float) -> str:
    return (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")


def _values(snapshot: Snapshot, choices: Choices) -> Float64s:
    """A row for each unit, and a column for each of the chosen axes."""
    times = {"time": snapshot.units["start"], "duration": snapshot.units["duration"]}
    descriptors = snapshot.unit_analysis.segments.descriptors
    columns = [times[x] if x in times else along(descriptors, x) for x in choices.descriptors]
    return np.column_stack(columns).astype(float)


def _dots(ax: Axes, snapshot: Snapshot, points: Float64s, among: Int64s | None = None) -> str:
    """A dot for each unit in its cluster's colour. Returns how many that was, in words."""
    clusters = snapshot.unit_analysis.clusters
    among = np.arange(len(points)) if among is None else among
    units = among[spread(len(among), _MOST_DOTS)]
    area, faint = np.clip(600 / np.sqrt(len(units) + 1), 8, 90), marks.opacity(len(units), 1500)
    x, y = points[units].T
    ax.scatter(x, y, area, marks.colours_of(clusters[units]), alpha=faint, lw=0, zorder=1.8)
    marks.cluster_key(ax, clusters, "units")
    return marks.some_of(len(units), len(points), "unit")


def label_of(name: str, separator: str = " ") -> str:
    words = name.replace("_", " ")
    return f"{words}{separator}({_MEASURES[name]})" if name in _MEASURES else words


def star_arms(
    count: int, angles: Sequence[float] | None = None, weights: Sequence[float] | None = None
) -> Float64s:
    """The tip of each arm, (count, 2). Angles are degrees anticlockwise from the right."""
    turned = np.radians(np.arange(count) * 360 / count if angles is None else angles)
    lengths = np.ones(count) if weights is None else np.asarray(weights, float)
    return np.column_stack([lengths * np.cos(turned), lengths * np.sin(turned)])


def star_coordinates(values: Float64s, arms: Float64s) -> Float64s:
    """Kandogan's star coordinates: a point for each row of (units, arms).

    Each arm pulls by the unit's rank, less a half. Equal values share a rank, so a descriptor
    that never varies pulls nowhere.
    """
    pulls = np.empty(values.shape)
    for arm, column in enumerate(values.T):
        rising = np.sort(column)
        below, up_to = np.searchsorted(rising, column), np.searchsorted(rising, column, "right")
        pulls[:, arm] = (below + up_to - len(column)) / (2 * max(len(column) - 1, 1))
    return pulls @ arms
