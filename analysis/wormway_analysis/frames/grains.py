"""The frames that grain mode plays, and its links between them (section 4.2.1 of the paper)."""

import numpy as np

from wormway_analysis.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.distance import no_links
from wormway_analysis.frames.search import Spread, search
from wormway_analysis.progress import Progress, unreported
from wormway_analysis.snapshot.schema import Links

ONSET_MARGIN = 2
GRAIN_NEIGHBOURS = 32


def pick_grains(audible: Bools, whole: Bools, onsets: Int32s, attacks: Int64s, hop: int) -> Int32s:
    """The audible, whole frames that are clear of onsets (frames) and attacks (samples).

    Where there is none, the margin shrinks, and then any audible frame will do.
    """
    strikes = np.concatenate([onsets, (attacks + hop // 2) // hop])
    choices = [
        audible & whole & _clear_of(strikes, margin, len(audible))
        for margin in range(ONSET_MARGIN, -1, -1)
    ]
    choices += [audible & whole, audible]
    return np.flatnonzero(next(filter(np.any, choices))).astype(np.int32)


def link_grains(
    spectra: Float32s,
    grains: Int32s,
    clusters: Int32s,
    *,
    overlap: int,
    progress: Progress = unreported,
) -> Links:
    """Link each grain to others of its cluster. `overlap` is the number of hops in a window."""
    links = no_links(len(spectra), GRAIN_NEIGHBOURS)
    vectors = embed(spectra)
    for cluster in np.unique(clusters[grains]):
        members = grains[clusters[grains] == cluster]
        spread = Spread(
            gap=max(1, min(overlap, len(members) // 3)),
            spacing=max(1, min(overlap, len(members) // (2 * GRAIN_NEIGHBOURS))),
        )
        search(spectra, vectors, members, members, spread, links)
        progress("grains", float(np.mean(clusters[grains] <= cluster)))
    return links


def _clear_of(strikes: Int64s, margin: int, frames: int) -> Bools:
    return ~np.isin(np.arange(frames), strikes[:, None] + np.arange(-margin, margin + 1))
