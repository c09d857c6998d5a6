"""Playing units on the steps of the clock."""

from wormway.dsp.controls import Control
from wormway.dsp.source import Source
from wormway.modes.common.contract import Materials, Player
from wormway.modes.common.units.pool import Pool, asked_unit, new_pool, resume_pool
from wormway.modes.common.units.strikes import notice, shape_asked, soonest, strike
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.parameters import Whole
from wormway.timing.clock import ON_THE_BAR, Steps, beat_at_time, take_step, time_of_step

DIVISION = Whole(
    name="division", default=8, low=1, high=64, help="note value of a step; 8 is an eighth note"
)


class StepGrid(Struct):
    pool: Pool
    division: Control
    steps: Steps


def new_grid(materials: Materials) -> StepGrid:
    return StepGrid(new_pool(materials), materials.controls[DIVISION.name], Steps())


@kernel
def step_due(grid: StepGrid, player: Player) -> int:
    """The step to be struck in this quantum, or NO_STEP. A seek or a trigger sounds at once."""
    unit = asked_unit(grid.pool, player)
    if unit >= 0:
        shape_asked(grid.pool, player, unit, soonest(player))
        strike(grid.pool, player, unit)
    clock, per_beat = player.clock, grid.division.value / 4
    step = take_step(grid.steps, clock, player.now, per_beat, notice(player), player.is_entering)
    if player.is_entering and clock.launch == ON_THE_BAR:
        player.first_beat = beat_at_time(clock, clock.launch_time)
    return step


@kernel
def time_of(grid: StepGrid, player: Player, step: int) -> float:
    return time_of_step(player.clock, step, grid.steps.per_beat)


@kernel
def resume_grid(grid: StepGrid, old: StepGrid, player: Player, source: Source) -> None:
    resume_pool(grid.pool, old.pool, player, source)
    steps, before = grid.steps, old.steps
    steps.per_beat, steps.next, steps.leaps = before.per_beat, before.next, before.leaps
