"""A lower bound on the Jensen-Shannon divergence that is one matrix product.

In bits, the divergence is 1 − Σ √(pq) E[cos(ω ln(p / q))], where the sum is over bands and ω has
the density 2 sech(πω) / ((1 + 4ω²) ln 4). Taking ω = 0 gives Hellinger's bound, 1 − √p·√q, which
can be 31% low: in noise, that rules out no frame at all. The three-point Gauss rule for the
density adds one more frequency to it, and is at most 5.3% low.
"""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.parallel import chunks, on_all_cores

SECOND_MOMENT, FOURTH_MOMENT = (1 / np.log(4) - 1 / 2) / 2, 1 / 16
FREQUENCY = float(np.sqrt(FOURTH_MOMENT / SECOND_MOMENT))
WEIGHT = float(SECOND_MOMENT**2 / FOURTH_MOMENT)

ROUNDING = 1e-6
"""How far float32 can move the bound. Divergences that are closer than this are ties."""

CHUNK_FRAMES = 1024


def embed(spectra: Float32s) -> Float32s:
    """Unit vectors, one for each frame, such that 1 − a·b is the bound for frames a and b."""
    vectors = np.empty((len(spectra), 3 * spectra.shape[1]), np.float32)

    def fill(chunk: slice) -> None:
        shares = spectra[chunk]
        angles = FREQUENCY * np.log(np.maximum(shares, np.finfo(np.float32).tiny))
        radii = np.sqrt(WEIGHT * shares)
        hellinger = np.sqrt((1 - WEIGHT) * shares)
        vectors[chunk] = np.hstack([hellinger, radii * np.cos(angles), radii * np.sin(angles)])

    on_all_cores(fill, chunks(len(spectra), CHUNK_FRAMES))
    return vectors
