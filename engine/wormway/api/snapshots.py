"""Making, opening and drawing snapshots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from wormway.api.arguments import Files, PathLike, paths_from, snapshot_from
from wormway.spec import values
from wormway_analysis.errors import WormwayError
from wormway_analysis.request import SETTING_NAMES, read_parts, read_settings
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.store import open_snapshot
from wormway_analysis.sources import snapshot_of, snapshot_of_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def analyze(
    source: Files | NDArray[Any],
    *,
    sample_rate: int | None = None,
    only: Literal["frames", "units"] | None = None,
    **settings: float | PathLike | Sequence[str] | None,
) -> Snapshot:
    """Analyse a file, a folder or several of either; or an array at `sample_rate`.

    An array is (samples,) or (samples, channels). Files are cached by content and settings.
    `only` makes one part now, and leaves the other until something needs it.

    The settings of the frames are `window`, `hop`, `bands`, `min_freq`, `max_freq`, `neighbours`,
    `clusters` and `cluster_threshold`; of the beat, `bpm`, `downbeat` and `beats_per_bar`; and of
    the units, `segment`, `unit_seconds`, `labels`, `unit_clustering`, `cluster_by`,
    `unit_clusters`, `cluster_radius` and `cluster_size`.
    """
    known = list(SETTING_NAMES)
    for name in settings.keys() - known:
        raise values.unknown("analysis setting", name, known, f"choose from {', '.join(known)}")
    chosen, parts = read_settings(**settings), read_parts(only)
    if isinstance(source, np.ndarray):
        if sample_rate is None:
            raise WormwayError("an array needs its sample_rate")
        return snapshot_of_array(source, sample_rate, chosen, parts=parts)
    if sample_rate is not None:
        raise WormwayError("sample_rate is for an array; a file has its own")
    return snapshot_of(paths_from(source), chosen, parts=parts)


def load(path: PathLike) -> Snapshot:
    """Open a snapshot that `Snapshot.save` or `wormway analyze` wrote."""
    return open_snapshot(paths_from([path])[0])


def plot(
    source: Snapshot | Files,
    view: str = "waveform",
    *,
    ax: "Axes | None" = None,
    descriptors: Sequence[str] | None = None,
    threshold: float | None = None,
    angles: Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
) -> "Axes":
    """Draw one of the views of `wormway plot` on matplotlib axes, and return them.

    Without `ax` they are on a new figure, apart from pyplot: save it with `.figure.savefig`.
    `descriptors` are for unit-similarity, space, star and parallel; `threshold` is for graph and
    recurrence; `angles` (in degrees) and `weights` are for the arms of star.
    """
    from matplotlib.axes import Axes

    from wormway_analysis.plots.choices import VIEWS, read_choices
    from wormway_analysis.plots.drawing import draw

    if not isinstance(ax, Axes | None):
        raise WormwayError(f"ax is one of matplotlib's Axes, not {values.shown(ax)}")
    choices = read_choices(
        view, descriptors=descriptors, threshold=threshold, angles=angles, weights=weights
    )
    return draw(snapshot_from(source, Settings(), VIEWS[view].needs), choices, ax)
