"""Following a way that was planned on the host, from the source's opening to its ending.

It is a mode in all but name: nobody chooses it, so it is not in the registry.
"""

import numpy as np

from wormway.dsp.seams import splice
from wormway.dsp.voices import newest_tap
from wormway.modes.common.contract import Mode, Player, jump, report_seam, start, travel
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.snapshot.parts import FRAMES


class Itinerary(Struct):
    """Seams in the order that they are heard, each exact to the sample."""

    leaves: FixedVector[np.float64]
    lands: FixedVector[np.float64]
    fades: FixedVector[np.float64]
    are_jumps: FixedVector[np.int32]  # else 0: a piece of the stretch, which is not reported
    start: float
    passed: int = 0


@kernel
def step(itinerary: Itinerary, player: Player) -> float:
    bank, voice, seam = player.bank, player.bank.voices[0], itinerary.passed
    if voice.tap_count == 0:
        start(player, voice, itinerary.start, 0.0)
    if seam < len(itinerary.leaves):
        leave, land, fade = itinerary.leaves[seam], itinerary.lands[seam], itinerary.fades[seam]
        ahead = leave - newest_tap(voice).place
        if ahead < fade / 2 + travel(player, QUANTUM):
            itinerary.passed += 1
            if itinerary.are_jumps[seam]:
                jump(player, voice, leave, land, fade, True)
            else:
                splice(bank, voice, max(ahead, 0.0), land + max(-ahead, 0.0), fade, True)
                voice.place += land - leave
                report_seam(player, voice)
    return float(QUANTUM)


def following(itinerary: Itinerary) -> Mode:
    return Mode(
        name="fit", help="", parameters=(), prepare=lambda _: itinerary, step=step, needs=FRAMES
    )
