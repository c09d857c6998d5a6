"""Play the units from the darkest to the brightest, and round again."""

import numpy as np

from wormway import modekit as kit

RUNGS = kit.Whole(name="rungs", default=1, low=-8, high=8, help="climbed at each unit")


class Ladder(kit.Struct):
    units: kit.Units
    order: kit.Vector[np.int32]
    rungs: kit.Control
    rung: int = 0


def prepare(materials: kit.Materials) -> Ladder:
    units = kit.units_of(materials)
    brightness = materials.snapshot.units["centroid"][units.playable]
    return Ladder(units, units.playable[np.argsort(brightness)], materials.controls["rungs"])


@kit.kernel
def step(state: Ladder, player: kit.Player) -> float:
    unit = player.trigger if player.trigger >= 0 else state.order[state.rung]
    if player.seek != kit.NOWHERE:
        unit = kit.unit_at(state.units, player.seek)
    state.rung = (state.rung + int(state.rungs.value)) % len(state.order)
    begin, end, fade = state.units.starts[unit], state.units.ends[unit], 256.0
    kit.jump_now(player, 0, begin, fade)
    return max(end - kit.place_now(player, 0) - fade / 2, fade)


MODE = kit.Mode(name="ladder", parameters=(RUNGS,), prepare=prepare, step=step, needs=kit.UNITS)
