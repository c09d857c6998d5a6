"""Views of the source against itself. Each function draws, and returns the caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.ticker import NullFormatter

from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.settings import DESCRIPTORS
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views import graph
from wormway_analysis.views import similarity as units
from wormway_analysis.views.thinning import bounds_of

_CELLS = 700
_DOTS = 400  # of the recurrence plot, where one cell alone must be seen
_DARKEST_PERCENTILE = 1  # a few silent frames would otherwise take up the scale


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
    threshold = graph.typical_threshold(frames) if choices.threshold is None else choices.threshold
    counts = graph.recurrence(frames, threshold, _DOTS)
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
