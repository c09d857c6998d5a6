"""Every parameter: the one table that all control comes from."""

from collections.abc import Iterable
from dataclasses import replace

from wormway.effects.registry import EFFECTS
from wormway.modes.common.contract import Mode
from wormway.modes.registry import MODE, MODES
from wormway.spec.common import OF_EVERY_PLAYER, OF_THE_ENGINE
from wormway.spec.limits import BUSES
from wormway.spec.parameters import Parameter


def on_bus(bus: int, name: str) -> str:
    """The name that users know an effect's parameter by. Buses count from 0 here."""
    return f"bus{bus + 1}/{name}"


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    table = {parameter.name: parameter for parameter in parameters}
    if clashes := {each.name for each in parameters if table[each.name] is not each}:
        raise TypeError(f"different parameters have the same name: {clashes}")
    return table


PLAYER_PARAMETERS = _by_name(
    MODE, *OF_EVERY_PLAYER, *(each for mode in MODES.values() for each in mode.parameters)
)

ENGINE_PARAMETERS = _by_name(
    *OF_THE_ENGINE,
    *(
        replace(each, name=on_bus(bus, each.name))
        for bus in range(BUSES)
        for effect in EFFECTS
        for each in effect.parameters
    ),
)

EFFECT_SWITCHES = {  # an effect is built when this parameter first leaves 0
    on_bus(bus, effect.name): (bus, effect) for bus in range(BUSES) for effect in EFFECTS
}


class Table:
    """What one engine's players have: our modes, and any from its user's files. It never changes.

    An engine whose files are edited gets a new one.
    """

    def __init__(self, own_modes: Iterable[Mode] = ()) -> None:
        self.own_modes = {mode.name: mode for mode in own_modes}
        self.own_parameters = {p.name: p for m in self.own_modes.values() for p in m.parameters}
        self.modes = MODES | self.own_modes
        self.mode = replace(MODE, options=tuple(self.modes)) if self.own_modes else MODE
        self.player_parameters = PLAYER_PARAMETERS | {MODE.name: self.mode} | self.own_parameters

    def parameters_of(self, player: int | None) -> dict[str, Parameter]:
        return ENGINE_PARAMETERS if player is None else self.player_parameters


BUILT_IN = Table()
