"""Every parameter and command: the one table that all control comes from."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from wormway.effects.registry import EFFECTS
from wormway.modes.common.contract import Mode
from wormway.modes.registry import MODE, MODES
from wormway.namespace.commands import Command
from wormway.spec.common import OF_EVERY_PLAYER, OF_THE_ENGINE
from wormway.spec.limits import BUSES
from wormway.spec.parameters import Parameter

Named = TypeVar("Named", bound=Parameter | Command)


def on_bus(bus: int, name: str) -> str:
    """The name that users know an effect's parameter by. Buses count from 0 here."""
    return f"bus{bus + 1}/{name}"


def _by_name(*targets: Named) -> dict[str, Named]:
    table = {each.name: each for each in targets}
    if clashes := {each.name for each in targets if table[each.name] is not each}:
        raise TypeError(f"different parameters or commands have the same name: {clashes}")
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
    """One engine's modes, parameters and commands. It never changes.

    An engine whose user's mode files are edited gets a new one.
    """

    def __init__(self, commands: Iterable[Command], own_modes: Iterable[Mode] = ()) -> None:
        self.commands = _by_name(*commands)
        self.own_modes = {mode.name: mode for mode in own_modes}
        self.own_parameters = {p.name: p for m in self.own_modes.values() for p in m.parameters}
        self.modes = MODES | self.own_modes
        self.mode = replace(MODE, options=tuple(self.modes)) if self.own_modes else MODE
        self.player_parameters = PLAYER_PARAMETERS | {MODE.name: self.mode} | self.own_parameters
        self.of_a_player: dict[str, Parameter | Command] = dict(self.player_parameters)
        self.of_the_engine: dict[str, Parameter | Command] = dict(ENGINE_PARAMETERS)
        for name, each in self.commands.items():
            (self.of_a_player if each.is_of_players else self.of_the_engine)[name] = each

    def with_modes(self, own_modes: Iterable[Mode]) -> "Table":
        return Table(self.commands.values(), own_modes)

    def parameters_of(self, player: int | None) -> dict[str, Parameter]:
        return ENGINE_PARAMETERS if player is None else self.player_parameters
