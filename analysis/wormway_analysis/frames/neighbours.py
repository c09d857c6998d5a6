"""The sparse similarity graph, which stands in for the paper's recurrence plot (section 3.4)."""

from functools import partial

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.distance import no_links
from wormway_analysis.frames.search import Spread, search
from wormway_analysis.snapshot.schema import Links

GAP_WINDOWS = 2.5
SPACING_WINDOWS = 2


def nearest_links(
    spectra: Float32s,
    audible: Bools,
    whole: Bools,
    *,
    overlap: int,
    neighbours: int,
    progress: Progress = unreported,
) -> Links:
    """Link each audible frame to its nearest among those that are audible and whole.

    `overlap` is the number of hops in a window.
    """
    sources = np.flatnonzero(audible).astype(np.int32)
    targets = np.flatnonzero(audible & whole).astype(np.int32)
    links = no_links(len(spectra), neighbours)
    spread = spread_for(len(targets), overlap, neighbours)
    report = partial(progress, "neighbours")
    search(spectra, embed(spectra), sources, targets, spread, links, report=report)
    return links


def spread_for(targets: int, overlap: int, neighbours: int) -> Spread:
    """The spread of the links. It shrinks in a source too short to fill its rows otherwise."""
    return Spread(
        gap=max(1, min(round(GAP_WINDOWS * overlap), targets // 3)),
        spacing=max(1, min(SPACING_WINDOWS * overlap, targets // neighbours)),
    )
