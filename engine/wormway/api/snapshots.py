"""Making, opening and drawing snapshots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from wormway.api.arguments import Files, PathLike, paths_from, snapshot_from
from wormway.spec import values
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot import snapshot as data
from wormway_analysis.snapshot.parts import BOTH, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.request import SETTING_NAMES, read_parts, read_settings
from wormway_analysis.sources.snapshots import snapshot_of, snapshot_of_array
from wormway_analysis.store.files import open_snapshot, save_snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DENSE_FRAMES = 12_000  # two minutes at the default hop, and a matrix of 0.6 GB


class Snapshot(data.Snapshot):
    """A source and its analysis. A part that it lacks is made when it is first needed."""

    def similarity(self) -> Float32s:
        """One less the distance between every two frames, (frames, frames). For short sources."""
        from wormway_analysis.frames.distance import distance_matrix

        if (count := len(self.frames.spectra)) > MAX_DENSE_FRAMES:
            raise WormwayError(
                f"The similarity matrix of {count} frames would take {4 * count**2 / 1e9:.1f} GB; "
                f"the limit is {MAX_DENSE_FRAMES} frames. Use the graph, or a longer hop."
            )
        matrix = distance_matrix(self.frames.spectra)
        return np.subtract(1, matrix, out=matrix)

    def save(self, path: PathLike) -> None:
        """Write one portable file that holds the audio too, whole or not at all."""
        save_snapshot(self, path)

    def _lacking(self, part: Parts) -> "Snapshot":
        from wormway_analysis.pipeline.stages import completed

        data.adopt_parts(self, completed(self, part))
        return self


def public(snapshot: data.Snapshot) -> Snapshot:
    """The same data, with the methods above. It has been checked already."""
    vars(made := object.__new__(Snapshot)).update(vars(snapshot))
    return made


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
    `clusters` and `cluster_threshold`; of the beat, `bpm`, `downbeat`, `beats_per_bar` and
    `beats`; and of the units, `segment`, `unit_seconds`, `labels`, `unit_clustering`, `cluster_by`,
    `unit_clusters`, `cluster_radius` and `cluster_size`.
    """
    known = list(SETTING_NAMES)
    for name in settings.keys() - known:
        raise values.unknown("analysis setting", name, known, f"choose from {', '.join(known)}")
    chosen, parts = read_settings(**settings), read_parts(only)
    if isinstance(source, np.ndarray):
        if sample_rate is None:
            raise WormwayError("an array needs its sample_rate")
        return public(snapshot_of_array(source, sample_rate, chosen, parts=parts or BOTH))
    if sample_rate is not None:
        raise WormwayError("sample_rate is for an array; a file has its own")
    return public(snapshot_of(paths_from(source), chosen, parts=parts))


def load(path: PathLike) -> Snapshot:
    """Open a snapshot that `Snapshot.save` or `wormway analyze` wrote."""
    return public(open_snapshot(paths_from([path])[0]))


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
