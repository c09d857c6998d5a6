"""Drawing a mosaic, after the paper's figures 4 and 5."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.output import written_whole
from wormway_analysis.mosaic.framing import Framing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_TOP_HZ = 3000
_SPECTRUM_DB, _ACTIVATION_DB = 60, 40  # the range of each scale
_DETAIL = 48  # frames and templates
_ROWS = 300  # of all the activations; more would be thinner than a pixel
_TARGET_TIME, _SOURCE_TIME = "time in the target (s)", "time in the source's copies (s)"


@dataclass
class PlotData:
    """One piece of a mosaic. Spectrograms are (frames, bins); activations (frames, templates)."""

    framing: Framing
    first_frame: int  # in the whole target
    target: Float32s
    templates: Float32s
    mosaic: Float32s
    activations: dict[int, Float32s] = field(default_factory=dict)  # by the updates done


def draw(data: PlotData, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 11), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=(1, 2.4))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    hop, start = data.framing.hop_seconds, data.first_frame * data.framing.hop_seconds
    final = data.activations[max(data.activations)]

    above.suptitle("A detail of the activations, as they are learnt")
    frame, template = _busiest(final)
    panels = above.subplots(1, len(data.activations), sharey=True, squeeze=False)[0]
    for axes, (update, active) in zip(panels, data.activations.items(), strict=True):
        detail = active[frame : frame + _DETAIL, template : template + _DETAIL]
        image = _show(
            axes, detail, (start + frame * hop, template * hop), (hop, hop), _ACTIVATION_DB
        )
        axes.set(title=f"after update {update}" if update else "random start", xlabel=_TARGET_TIME)
    panels[0].set_ylabel(_SOURCE_TIME)
    above.colorbar(image, ax=panels, label="dB below the panel's highest")

    (target, source), (mosaic, activations) = below.subplots(2, 2)
    for axes, title, magnitudes, first, label in (
        (target, "Target", data.target, start, _TARGET_TIME),
        (mosaic, "Mosaic", data.mosaic, start, _TARGET_TIME),
        (source, "Source", data.templates, 0, _SOURCE_TIME),
    ):
        bins = min(round(_TOP_HZ / data.framing.bin_hz), data.framing.matched_bins)
        steps = hop, data.framing.bin_hz
        image = _show(axes, magnitudes[:, :bins], (first, 0), steps, _SPECTRUM_DB)
        axes.set(title=title, xlabel=label, ylabel="frequency (Hz)")
        below.colorbar(image, ax=axes, label="dB")
    pooled = -(-final.shape[1] // _ROWS)
    rows = np.maximum.reduceat(final, np.arange(0, final.shape[1], pooled), axis=1)
    image = _show(activations, rows, (start, 0), (hop, pooled * hop), _ACTIVATION_DB)
    activations.set(title="Activations", xlabel=_TARGET_TIME, ylabel=_SOURCE_TIME)
    below.colorbar(image, ax=activations, label="dB")

    with written_whole(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)


def _busiest(active: Float32s) -> tuple[int, int]:
    """The corner of the detail that holds the most."""
    frames, templates = (np.arange(0, size, _DETAIL) for size in active.shape)
    sums = np.add.reduceat(np.add.reduceat(active, frames), templates, axis=1)
    frame, template = np.unravel_index(sums.argmax(), sums.shape)
    return int(frames[frame]), int(templates[template])


def _show(
    axes: "Axes", values: Float32s, first: tuple[float, float], steps: tuple[float, float], db: int
) -> "AxesImage":
    """`first` is the middle of the first cell, and `steps` a cell's width and height."""
    left, bottom = first[0] - steps[0] / 2, first[1] - steps[1] / 2
    right, top = left + len(values) * steps[0], bottom + values.shape[1] * steps[1]
    levels = 20 * np.log10(values.T / max(float(values.max()), 1e-30) + 1e-9)
    extent = left, right, bottom, top
    return axes.imshow(
        levels, cmap="Greys", vmin=-db, vmax=0, origin="lower", aspect="auto", extent=extent
    )
