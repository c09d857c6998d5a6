"""Links that keep the place in the bar."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.frames.distance import links_from_candidates
from wormway_analysis.frames.parallel import chunks
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import NO_LINK, Links

KEPT = 24
ALL_CYCLES = 40  # a source with no more than this has every one tried
NEARBY_CYCLES = 10  # on each side
SUGGESTED = 12  # of each frame's general links, moved to the same place in their cycle
CHUNK_FRAMES = 1 << 14


def cycle_links(
    spectra: Float32s, levels: Float32s, links: Links, hop: int, grid: Grid, cycle: int
) -> Links:
    """Link each sounding frame to the nearest of those a whole number of cycles away."""
    beats = grid.beats_at(np.arange(len(spectra)) * hop)
    cycles = int((beats[-1] - beats[0]) / cycle) + 1
    audible = sounding(levels)
    rows = []
    for chunk in chunks(len(spectra), CHUNK_FRAMES):
        here = beats[chunk, None]
        if cycles <= ALL_CYCLES:
            steps = np.arange(cycles) - (here - beats[0]) // cycle
        else:
            nearby = np.arange(-NEARBY_CYCLES, NEARBY_CYCLES + 1)
            similar = links.targets[chunk, :SUGGESTED]
            suggested = np.rint((beats[similar] - here) / cycle) * (similar != NO_LINK)
            steps = np.hstack([np.tile(nearby, (len(here), 1)), suggested])
        targets = np.rint(grid.places_at(here + steps * cycle) / hop).astype(np.int32)
        usable = (steps != 0) & (targets >= 0) & (targets < len(spectra)) & audible[chunk, None]
        rows.append(np.where(usable & audible.take(targets, mode="clip"), targets, NO_LINK))
    return links_from_candidates(spectra, np.vstack(rows), min(KEPT, max(1, cycles - 1)))
