"""One pan law for any number of speakers, which stand in a row from -1 to 1."""

import math

from wormway.native.compiler import kernel


@kernel
def pan_gain(side: float, spacing: float, pan: float, focus: float) -> float:
    """The gain of the speaker at `side`.

    A sound in the middle is on every speaker, and narrows as it moves out, to one at either end.
    At full `focus` it is always between two neighbours, at constant power.
    """
    away = abs(side - pan) * max(abs(pan), focus) / spacing
    return math.cos(math.pi / 2 * away) if away < 1.0 - 1e-6 else 0.0
