"""The way that an edit takes through its source."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import read_choices
from wormway_analysis.plots.drawing import add_fallback_fonts, new_axes
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views.colours import CLUSTER_COLOURS

Point = tuple[float, float]  # seconds of the source, and of the cue


def draw_route(
    snapshot: Snapshot,
    passages: Sequence[tuple[Point, Point]],
    hits: Sequence[Point],
    seconds: float,
) -> Axes:
    """The source runs across, in its sections, and the cue runs down."""
    ax, sections = new_axes(*read_choices("waveform", None).size), snapshot.sections
    letters, ink = list(dict.fromkeys(label for _, label in sections)), marks.ink(ax)
    ends = [*(start for start, _ in sections[1:]), snapshot.duration]
    for (start, label), end in zip(sections, ends, strict=False):
        colour = CLUSTER_COLOURS[letters.index(label) % len(CLUSTER_COLOURS)]
        ax.axvspan(start, end, facecolor=colour, edgecolor="white", alpha=0.25)
        if end - start > snapshot.duration / 60:
            ax.text(
                (start + end) / 2,
                0.99,
                label,
                transform=ax.get_xaxis_transform(),
                ha="center",
                va="top",
            )
    for index, (first, last) in enumerate(passages):
        ax.plot(*zip(first, last, strict=True), color=ink, linewidth=2.5, solid_capstyle="butt")
        if index:
            arrow = {"arrowstyle": "->", "color": ink, "linewidth": 0.9, "linestyle": ":"}
            ax.annotate("", first, passages[index - 1][1], arrowprops=arrow)
    if hits:
        ax.plot(*zip(*hits, strict=True), "o", color=marks.ACCENT, markersize=8, label="hits")
        marks.key(ax)
    ax.set(xlim=(0, snapshot.duration), ylim=(1.02 * seconds, -0.06 * seconds))
    ax.set(xlabel="the source (s)", ylabel="the cue (s)")
    caption = f"Fitted to {seconds:g} s, with {marks.counted(len(passages) - 1, 'jump')}"
    title = f"{marks.shown_name(snapshot.files[0].name)}\n{caption}"
    ax.set_title(title, loc="left", size="medium", parse_math=False, usetex=False)
    add_fallback_fonts(ax)
    return ax
