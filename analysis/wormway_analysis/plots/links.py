"""Views that relate one time to another. Each function draws, and returns the caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.ticker import MaxNLocator, NullFormatter
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.settings import DESCRIPTORS
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views import similarity as units
from wormway_analysis.views.graph import graph_links, typical_threshold
from wormway_analysis.views.graph import recurrence as link_counts
from wormway_analysis.views.oracle import oracle_arcs
from wormway_analysis.views.repeats import repeats
from wormway_analysis.views.thinning import bounds_of

_CELLS = 700
_DOTS = 400  # of the recurrence plot, where one cell alone must be seen
_DARKEST_PERCENTILE = 1  # a few silent frames would otherwise take up the scale

_ALONG = np.linspace(0, 1, 41)[:, None]  # the points of a curve
_SWEEP = 0.98  # of a turn: the gap at the top parts the end from the start
_RING_PIECES = 1000
_MOST_ARCS = 400


def similarity(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    from wormway_analysis.frames.distance import distance_matrix

    spectra = snapshot.frames.spectra
    bounds = bounds_of(len(spectra), _CELLS)
    means = np.add.reduceat(spectra, bounds[:-1]) / np.diff(bounds)[:, None]
    matrix = 1 - distance_matrix(means.astype(np.float32))
    edges = marks.frame_edges(snapshot, bounds)
    darkest = min(float(np.percentile(matrix, _DARKEST_PERCENTILE)), 0.99)
    mesh = ax.pcolormesh(
        edges, edges, matrix, cmap=marks.HEAT, vmin=darkest, vmax=1, rasterized=True
    )
    marks.time_by_time(ax, snapshot)
    marks.colour_scale(ax, mesh, "1 − Jensen-Shannon distance", is_cut=True)
    pooled = f", averaged over {snapshot.duration / _CELLS:.2g} s" if len(spectra) > _CELLS else ""
    return f"Similarity of frames{pooled}"


def recurrence(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    frames = snapshot.frames
    threshold = typical_threshold(frames) if choices.threshold is None else choices.threshold
    counts = link_counts(frames, threshold, _DOTS)
    first, last = marks.frame_edges(snapshot, np.array([0, len(frames.levels)]))
    is_pooled = counts.max() > 1
    shades = [
        to_rgba(marks.MAIN, 0.4 if is_pooled else 1),
        *map(to_rgba, (marks.MAIN, marks.ink(ax))),
    ]
    image = ax.imshow(
        np.ma.masked_equal(counts, 0),
        LinearSegmentedColormap.from_list("links", shades),
        LogNorm(1, max(counts.max(), 2)),
        origin="lower",
        extent=(first, last, first, last),
        interpolation="nearest",
    )
    marks.time_by_time(ax, snapshot)
    ax.set(xlabel="time that a link leads to (s)", ylabel="time that it leads from (s)")
    if is_pooled:
        scale = marks.colour_scale(ax, image, "links in a cell")
        ticks = np.unique(np.geomspace(1, counts.max(), 5).round())
        scale.set_ticks(ticks.tolist(), labels=[f"{tick:,.0f}" for tick in ticks])
        scale.ax.yaxis.set_minor_formatter(NullFormatter())
    return f"Recurrence: {marks.counted(counts.sum(), 'link')} within a distance of {threshold:.3g}"


def unit_similarity(ax: Axes, snapshot: Snapshot, choices: Choices) -> str:
    segments, names = snapshot.unit_analysis.segments, choices.descriptors
    bounds, matrix = units.unit_similarity(segments.descriptors, names, _CELLS)
    edges = np.append(segments.starts, segments.ends[-1])[bounds] / snapshot.sample_rate
    if (segments.ends[:-1] < segments.starts[1:]).any():  # what lies in no unit is left blank
        edges = np.column_stack([edges[:-1], segments.ends[bounds[1:] - 1] / snapshot.sample_rate])
        apart = np.full((2 * len(matrix) - 1,) * 2, np.nan, np.float32)
        apart[::2, ::2] = matrix
        edges, matrix = edges.ravel(), apart
    mesh = ax.pcolormesh(edges, edges, matrix, cmap=marks.HEAT, vmin=0, vmax=1, rasterized=True)
    marks.time_by_time(ax, snapshot)
    marks.colour_scale(ax, mesh, "similarity")
    basis = ", ".join(names) if len(names) <= 4 else f"{len(names)} descriptors"
    basis = "all descriptors" if set(names) == set(DESCRIPTORS) else basis
    pooled = f", in {_CELLS} runs" if bounds[-1] > _CELLS else ""
    return f"Similarity of {marks.counted(bounds[-1], 'unit')}{pooled}, on {basis}"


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
