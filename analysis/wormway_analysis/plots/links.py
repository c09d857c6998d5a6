"""Views that join one time to another. Each function draws, and returns the caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views.graph import graph_links, typical_threshold
from wormway_analysis.views.oracle import oracle_arcs
from wormway_analysis.views.repeats import repeats

_ALONG = np.linspace(0, 1, 41)[:, None]  # the points of a curve
_SWEEP = 0.98  # of a turn: the gap at the top parts the end from the start
_RING_PIECES = 1000
_MOST_ARCS = 400


def graph(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    frames = snapshot.frames
    threshold = typical_threshold(frames) if choices.threshold is None else choices.threshold
    links, step = graph_links(frames, threshold), frames.hop / snapshot.sample_rate

    def around(seconds: NDArray[np.floating]) -> Float64s:
        angles = 2 * np.pi * _SWEEP * seconds / snapshot.duration
        return np.column_stack([np.sin(angles), np.cos(angles)])

    starts, ends = (around(side * step)[:, None] for side in links[:2])
    # A short jump bends near the rim, and a long one near the centre.
    nearness = 1 - np.linalg.norm(ends - starts, axis=2, keepdims=True) / 2
    bends = 0.9 * nearness * (starts + ends) / 2
    chords = (1 - _ALONG) ** 2 * starts + 2 * _ALONG * (1 - _ALONG) * bends + _ALONG**2 * ends
    colours, faint = marks.colours_of(frames.clusters), marks.opacity(len(chords), 150)
    ax.add_collection(
        LineCollection(list(chords), colors=colours[links.origins], lw=0.6, alpha=faint)
    )

    times = np.linspace(0, snapshot.duration, _RING_PIECES + 1)
    under = np.rint((times[:-1] + times[1:]) / 2 / step).astype(int).clip(max=len(colours) - 1)
    rim = around(times)
    ring = np.stack([1.015 * rim[:-1], 1.06 * rim[:-1], 1.06 * rim[1:], 1.015 * rim[1:]], axis=1)
    ax.add_collection(PolyCollection(list(ring), color=colours[under], lw=0.2))
    ticks = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, snapshot.duration))
    ticks = ticks[ticks < 0.98 * snapshot.duration]
    for seconds, (x, y) in zip(ticks, around(ticks), strict=True):
        ax.plot([1.07 * x, 1.09 * x], [1.07 * y, 1.09 * y], color=marks.ink(ax), lw=0.8)
        ax.text(1.18 * x, 1.15 * y, f"{seconds:g}", ha="center", va="center", size="small")
    ax.set(xlim=(-1.27, 1.27), ylim=(-1.22, 1.22), xticks=[], yticks=[], aspect="equal")
    ax.set_xlabel("time (s), clockwise from the top")
    ax.spines[:].set_visible(False)
    marks.cluster_key(ax, frames.clusters, "frames")
    shown = marks.some_of(len(chords), links.total, "link")
    return f"Graph: {shown} within a distance of {threshold:.3g}"


def arcs(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    segments, rate = snapshot.unit_analysis.segments, snapshot.sample_rate
    firsts, seconds, lengths = repeats(snapshot.oracle.symbols, _MOST_ARCS)
    starts, ends = segments.starts / rate, segments.ends / rate
    outer = _arches(starts[firsts], ends[seconds + lengths - 1])
    inner = _arches(ends[firsts + lengths - 1], starts[seconds])
    bands = np.concatenate([outer, inner[:, ::-1]], axis=1)
    faint = max(marks.opacity(len(bands), 25) / 2, 0.12)
    ax.add_collection(PolyCollection(list(bands), color=marks.MAIN, alpha=faint, lw=0.4))
    ax.set_ylim(0, 1.04 * outer[..., 1].max() if len(outer) else snapshot.duration)
    ax.set_ylabel("time from a passage to its repeat (s)")
    marks.time_axis(ax, snapshot)
    if not len(bands):
        return f"Repeats: none among {marks.counted(len(starts), 'unit')}"
    count = f"the {_MOST_ARCS} longest" if len(bands) == _MOST_ARCS else len(bands)
    return f"Repeats: {count}, of up to {marks.counted(lengths[0], 'unit')}"


def oracle(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    analysis = snapshot.unit_analysis
    times = np.append(analysis.segments.starts[0], analysis.segments.ends) / snapshot.sample_rate
    forward, suffix, shared = oracle_arcs(analysis.oracle, _MOST_ARCS)

    def draw(links: Int64s, side: int, colour: str, widths: Float64s | float, name: str) -> None:
        if not len(links):
            return
        curves = _arches(times[links[:, 0]], times[links[:, 1]]) * (1, side)
        faint = marks.opacity(len(links), 40)
        ax.add_collection(
            LineCollection(list(curves), colors=colour, alpha=faint, lw=widths, label=name)
        )

    draw(forward, 1, marks.MAIN, 0.8, "forward")
    draw(suffix, -1, marks.ACCENT, 0.6 + 1.6 * (shared - 1) / shared.max(initial=1), "suffix")
    marker = "o" if len(times) <= marks.MOST_MARKS // 2 else ""
    ax.plot(times, 0 * times, color=marks.ink(ax), lw=1, marker=marker, ms=2.5, label="states")
    ax.set(ylim=(-1.04 * snapshot.duration, 1.04 * snapshot.duration), ylabel="jump (s)")
    marks.time_axis(ax, snapshot)
    marks.key(ax)
    skips = len(analysis.oracle.forward_links) - (len(times) - 1)
    backs = int(np.count_nonzero(analysis.oracle.suffix_links > 0))
    return (
        f"Factor Oracle: {marks.counted(analysis.oracle.symbols.max() + 1, 'symbol')}, "
        f"{marks.some_of(len(forward), skips, 'forward link')}, "
        f"{marks.some_of(len(suffix), backs, 'suffix link')}"
    )


def _arches(starts: Float64s, ends: Float64s) -> Float64s:
    """Half ellipses, (arches, points, 2), each as high as it is wide."""
    widths = ends - starts
    along = starts + widths * (1 - np.cos(np.pi * _ALONG)) / 2
    return np.stack([along.T, (np.abs(widths) * np.sin(np.pi * _ALONG)).T], axis=2)
