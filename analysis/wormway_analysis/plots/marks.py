"""Colours, keys and scales that several views share. They stay within the axes' own children."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from wormway_analysis.base.arrays import Float64s, Int32s, Int64s
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views.colours import CLUSTER_COLOURS, NEUTRAL, PALETTE, colour_indices

MAIN, ACCENT = CLUSTER_COLOURS[:2]
HEAT = "magma"
TIME = "time (s)"
COLUMNS = 1500  # along a time axis
MOST_MARKS = 300  # lines across a time axis; more would merge into a wash
_MOST_JOINTS = 40


def ink(ax: Axes) -> ColorType:
    """The colour of the caller's text, which reads on the caller's ground."""
    return ax.xaxis.label.get_color()


def colours_of(clusters: Int32s) -> Float64s:
    return np.asarray(to_rgba_array(PALETTE)[colour_indices(clusters)])


def opacity(count: int, solid_up_to: int) -> float:
    """Fainter as marks crowd, so that their density still shows."""
    return float(np.clip(0.85 * np.sqrt(solid_up_to / max(count, 1)), 0.08, 0.85))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(shown: int, total: int, noun: str) -> str:
    return ("" if shown == total else f"{shown:,} of ") + counted(total, noun)


def shown_name(path: str, longest: int = 60) -> str:
    """A file's name, without what no font or SVG file can hold."""
    name = "".join(c if c.isprintable() else "\ufffd" for c in PurePath(path).name)
    half = longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[1 - half :]}"


def frame_edges(snapshot: Snapshot, bounds: Int64s) -> Float64s:
    """Where runs of frames begin and end, in seconds. A frame is centred on its time."""
    return (bounds - 0.5) * (snapshot.frames.hop / snapshot.sample_rate)


def time_axis(ax: Axes, snapshot: Snapshot) -> None:
    """The whole source along x, with the joints of a corpus if they are few enough to see."""
    ax.set(xlim=(0, snapshot.duration), xlabel=TIME)
    if len(snapshot.files) <= _MOST_JOINTS:
        for file in snapshot.files[1:]:
            ax.axvline(file.start / snapshot.sample_rate, color=NEUTRAL, lw=1.1, ls=(0, (4, 3)))


def time_by_time(ax: Axes, snapshot: Snapshot) -> None:
    whole = 0, snapshot.duration
    ax.set(xlim=whole, ylim=whole, xlabel=TIME, ylabel=TIME, aspect="equal")


def uprights(ax: Axes, places: Float64s, colour: ColorType, width: float, label: str) -> None:
    """Lines of the axes' full height, behind the data."""
    style = {"colors": [colour], "linewidths": width, "zorder": 0.5, "label": label}
    ax.vlines(places, 0, 1, transform=ax.get_xaxis_transform(), **style)  # type: ignore[arg-type]


def colour_scale(ax: Axes, colours: ScalarMappable, label: str, is_cut: bool = False) -> Colorbar:
    """It ends in a point if it `is_cut`: the darkest colour stands for all below it too."""
    strip = ax.inset_axes((1.02, 0, 0.025, 1))
    scale = Colorbar(strip, colours, label=label, extend="min" if is_cut else "neither")
    scale.ax.spines[:].set_visible(False)
    return scale


def key(ax: Axes, handles: Sequence[Artist] | None = None, title: str | None = None) -> None:
    legend = ax.legend(
        handles=handles,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        alignment="left",
        borderaxespad=0,
    )
    for line in legend.get_lines():
        line.set_alpha(1)


def cluster_key(ax: Axes, clusters: Int32s, things: str) -> None:
    counts = np.bincount(colour_indices(clusters), minlength=len(PALETTE))
    names = [*range(len(CLUSTER_COLOURS)), "rest"]
    dots = [
        Line2D([], [], color=colour, marker="o", ls="", label=f"{name}  ({count:,})")
        for name, colour, count in zip(names, PALETTE, counts, strict=True)
        if count
    ]
    key(ax, dots, f"cluster ({things})")
