"""Putting a view on axes, and a figure in a file."""

import contextlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from wormway_analysis.base.output import written_whole
from wormway_analysis.plots import links, marks, spaces, timelines
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.snapshot import Snapshot

_LEAST_INCHES = 8, 4.5  # a figure of any size in pixels has this much room for its text
_MARGIN = 0.14  # inches

_PAINTERS: dict[str, Callable[[Axes, Snapshot, Choices], str]] = {
    "waveform": timelines.waveform,
    "spectrogram": timelines.spectrogram,
    "similarity": links.similarity,
    "recurrence": links.recurrence,
    "onsets": timelines.onsets,
    "beats": timelines.beats,
    "graph": links.graph,
    "clusters": timelines.clusters,
    "unit-similarity": links.unit_similarity,
    "arcs": links.arcs,
    "oracle": links.oracle,
    "space": spaces.space,
    "harmony": spaces.harmony,
    "star": spaces.star,
    "parallel": spaces.parallel,
    "dynamics": timelines.dynamics,
}


def draw(snapshot: Snapshot, choices: Choices, ax: Axes | None = None) -> Axes:
    """Without `ax`, it makes a figure that pyplot knows nothing of."""
    ax = new_axes(*choices.size) if ax is None else ax
    caption = _PAINTERS[choices.view](ax, snapshot, choices)
    name, others = marks.shown_name(snapshot.files[0].name), len(snapshot.files) - 1
    source = f"{name} and {marks.counted(others, 'other file')}" if others else name
    ax.set_title(f"{source}\n{caption}", loc="left", size="medium", parse_math=False, usetex=False)
    add_fallback_fonts(ax)
    return ax


def save(ax: Axes, path: Path) -> None:
    """The same picture always gives the same file, and the words of an SVG file stay text."""
    figure, kind = ax.get_figure(), path.suffix[1:].lower()
    assert isinstance(figure, Figure)
    exact: Any = {"svg.fonttype": "none", "svg.hashsalt": "wormway", "savefig.bbox": "standard"}
    with written_whole(path) as draft, matplotlib.rc_context(exact), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of a name
        figure.savefig(draft, format=kind, dpi=figure.dpi, metadata={"Date": None})


def new_axes(width: int, height: int) -> Axes:
    dpi = min(width / _LEAST_INCHES[0], height / _LEAST_INCHES[1])
    inches = (width + 1e-6) / dpi, (height + 1e-6) / dpi  # matplotlib rounds pixels down
    layout = ConstrainedLayoutEngine(h_pad=_MARGIN, w_pad=_MARGIN, compress=True)
    figure = Figure(inches, dpi, layout=layout)
    ax = figure.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_fallback_fonts(ax: Axes) -> None:
    """Add fonts for the letters of a file's name that matplotlib's own font lacks."""
    for text in ax.findobj(Text):
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        letters = {ord(letter) for letter in text.get_text() if not letter.isascii()}
        if missing := {letter for letter in letters if not own.get_char_index(letter)}:
            text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])


def _families_with(missing: set[int]) -> list[str]:
    families = []
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if missing and entry.style == "normal" and "Last" not in entry.name:  # Last Resort is boxes
            with contextlib.suppress(OSError, RuntimeError):  # removed since it was listed
                if held := set(filter(font_manager.get_font(entry.fname).get_char_index, missing)):
                    families.append(entry.name)
                    missing = missing - held
    return families
