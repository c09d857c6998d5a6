"""From the complex mix to sound, after Griffin and Lim."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.framing import Framing, Spectra


def griffin_lim(mix: Spectra, framing: Framing, rounds: int) -> Float32s:
    """Blocks whose spectra come near the magnitudes of `mix`, starting from its phases.

    All channels of a bin turn by one angle, which keeps the stereo image.
    """
    blocks, conjugate = framing.overlap_add(mix), mix.conj()
    for _ in range(rounds):
        spectra = framing.spectra(blocks[:, :-1], blocks[:, 1:])
        spectra *= conjugate
        turn = spectra.sum(axis=0)
        turn *= 1 / (np.abs(turn) + np.float32(1e-30))
        blocks = framing.overlap_add(np.multiply(mix, turn, out=spectra))
    return blocks
