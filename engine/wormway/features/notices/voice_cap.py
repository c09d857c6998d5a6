"""Events that the user should hear of without asking."""

import numpy as np
from numpy.typing import NDArray

from wormway.modes.common.events import CAPPED
from wormway.spec.common import VOICE_CAP
from wormway_analysis.base.errors import warn


def warn_of_cap(events: NDArray[np.void]) -> None:
    if not len(events):
        return
    capped = events[events["kind"] == CAPPED]
    for player, wanted, granted in capped[["player", "first", "second"]].tolist():
        warn(
            f"The cap on voices is reached: player {player + 1} has {granted:.0f} of "
            f"{wanted:.0f}. Raise {VOICE_CAP.name} for more."
        )
