"""The shape with which two pieces of audio are joined."""

import numpy as np

from wormway_analysis.base.arrays import Float32s


def fade_in(samples: int) -> Float32s:
    """From 0 to just under 1, with no corner at either end."""
    return np.sin(np.linspace(0, np.pi / 2, samples, endpoint=False, dtype=np.float32)) ** 2
