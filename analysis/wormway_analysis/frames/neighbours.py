"""The sparse similarity graphs: of all frames, and of those that grain mode plays.

The first stands in for the paper's recurrence plot (section 3.4); the second is its section 4.2.1.
"""

from functools import partial

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.distance import links_from_candidates, no_links
from wormway_analysis.frames.search import POOL_FRAMES, Spread, search
from wormway_analysis.snapshot.schema import NO_LINK, Links

GAP_WINDOWS = 2.5
SPACING_WINDOWS = 2

ONSET_MARGIN = 2
NEAREST_LINKS = 28
FEWEST_LINKS = 2
GRAIN_POOL = 2048  # in a large cluster any near grain will do, and need not be the nearest
LONG_STRIDES = (0.382, 0.586)  # shares of a cluster, far from any simple fraction
ROAMING_LINKS = 2 + len(LONG_STRIDES)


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


def pick_grains(
    audible: Bools, whole: Bools, onsets: Int32s, attacks: Int64s, *, hop: int, overlap: int
) -> Int32s:
    """The audible, whole frames that are clear of onsets (frames) and attacks (samples).

    Where there is none, those that come closest. `overlap` is the number of hops in a window.
    """
    frames = np.flatnonzero(audible & whole if (audible & whole).any() else audible)
    strikes = np.sort(np.concatenate([[-np.inf, np.inf], onsets, np.rint(attacks / hop)]))
    following = np.searchsorted(strikes, frames)
    clearances = np.minimum(strikes[following] - frames, frames - strikes[following - 1])
    margin = max(ONSET_MARGIN, overlap // 2)  # so that no grain's window holds an attack
    grains: Int32s = frames[clearances >= min(margin + 1, clearances.max())].astype(np.int32)
    return grains


def link_grains(
    spectra: Float32s,
    grains: Int32s,
    clusters: Int32s,
    *,
    overlap: int,
    progress: Progress = unreported,
) -> Links:
    """Link each grain to others of its cluster. `overlap` is the number of hops in a window."""
    nearest = no_links(len(spectra), NEAREST_LINKS)
    roaming = np.full((len(spectra), ROAMING_LINKS), NO_LINK, np.int32)
    vectors = embed(spectra)
    for cluster in np.unique(clusters[grains]):
        members = grains[clusters[grains] == cluster]
        _link_nearest(spectra, vectors, members, overlap, nearest)
        roaming[members] = roaming_targets(members, overlap)
        progress("grains", float(np.mean(clusters[grains] <= cluster)))
    candidates = np.hstack([nearest.targets, roaming])
    return links_from_candidates(spectra, candidates, candidates.shape[1])


def _link_nearest(
    spectra: Float32s, vectors: Float32s, members: Int32s, overlap: int, links: Links
) -> None:
    """Replaying audio that overlaps buzzes, so only a grain with too few links gets such ones."""
    spacing = max(1, min(overlap, len(members) // (2 * NEAREST_LINKS)))
    unlinked, gap = members, overlap
    pool = POOL_FRAMES if len(members) <= POOL_FRAMES else GRAIN_POOL
    while len(unlinked) and gap:
        search(spectra, vectors, unlinked, members, Spread(gap, spacing), links, pool_size=pool)
        unlinked, gap = unlinked[links.targets[unlinked, FEWEST_LINKS - 1] == NO_LINK], gap // 2


def roaming_targets(members: Int32s, overlap: int) -> Int32s:
    """Ways out of the hubs and closed cliques that nearest neighbours form.

    The two short strides share no factor, so together they lead from any grain to any other. The
    long ones stand in for the many weaker links that the paper's graph has.
    """
    count = len(members)
    strides = np.array([overlap, -overlap - 1, *(round(share * count) for share in LONG_STRIDES)])
    targets = members[(np.arange(count)[:, None] + strides) % count]
    return np.where(np.abs(targets - members[:, None]) >= overlap, targets, NO_LINK)
