"""The banned jumps, as a kernel asks about them."""

import numpy as np

from wormway.dsp.source import count_up_to
from wormway.modes.common.contract import Materials
from wormway.modes.common.curation import BAN_REACH_SECONDS
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct


class Bans(Struct):
    leaves: FixedVector[np.float64]  # rising
    lands: FixedVector[np.float64]
    reach: float


def new_bans(materials: Materials) -> Bans:
    """They hold for the loaded source, and not for what a capture has added."""
    source = materials.source
    jumps = np.array(sorted(materials.curation.banned)).reshape(-1, 2) * source.sample_rate
    reach = BAN_REACH_SECONDS * source.sample_rate
    leaves, lands = jumps[jumps.max(axis=1) < source.fixed + reach * (source.fixed > 0)].T.copy()
    return Bans(leaves, lands, reach)


@kernel
def is_banned(bans: Bans, leave: float, land: float) -> bool:
    """Playing on is no jump."""
    first = count_up_to(bans.leaves, leave - bans.reach)
    for index in range(first, count_up_to(bans.leaves, leave + bans.reach)):
        if abs(bans.lands[index] - land) <= bans.reach:
            return leave != land
    return False
