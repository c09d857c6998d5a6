"""Float samples as the integers of a bit depth."""

from collections.abc import Iterable, Iterator

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s

FLOAT_BITS = 32
_DITHERED_BITS = 16  # at 24, the steps are as fine as a float's own near full scale


def as_integers(blocks: Iterable[Float32s], bits: int) -> Iterator[Int32s]:
    """In the top `bits` of 32. The dither is triangular, and the same whatever the blocks.

    A sample that the depth holds exactly has no error to hide, so silence stays silent and
    what was copied from a source of that depth stays the source's.
    """
    dice, scale = np.random.default_rng(0), 2 ** (bits - 1)
    for block in blocks:
        steps = block.astype(np.float64) * scale
        if bits <= _DITHERED_BITS:
            steps += dice.triangular(-1, 0, 1, block.shape[::-1]).T * (steps != np.rint(steps))
        yield np.clip(np.rint(steps), -scale, scale - 1).astype(np.int32) << (32 - bits)
