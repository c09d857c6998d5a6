"""The one table, sorted into the pages that every client's help shows."""

from collections.abc import Iterable
from dataclasses import dataclass

from wormway.features.registry import BUILT_IN
from wormway.modes.registry import MODES
from wormway.namespace.commands import Command
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS, on_bus
from wormway.spec.limits import BUSES
from wormway.spec.parameters import Parameter


@dataclass(frozen=True)
class ControlPage:
    name: str
    help: str
    parameters: tuple[Parameter, ...]
    commands: tuple[Command, ...] = ()


def mode_pages() -> list[ControlPage]:
    return [ControlPage(mode.name, mode.help, mode.parameters) for mode in MODES.values()]


def common_pages() -> list[ControlPage]:
    """All that belongs to no mode."""
    buses = [
        ControlPage(f"bus{bus + 1}", f"the effects of bus {bus + 1}", _on(bus))
        for bus in range(BUSES)
    ]
    of_a_player = _not_in(mode_pages(), PLAYER_PARAMETERS.values())
    of_the_engine = _not_in(buses, ENGINE_PARAMETERS.values())
    return [
        ControlPage("player", "what a player has in every mode", of_a_player, _commands(True)),
        ControlPage("engine", "all the players together", of_the_engine, _commands(False)),
        *buses,
    ]


def _commands(is_of_players: bool) -> tuple[Command, ...]:
    return tuple(c for c in BUILT_IN.commands.values() if c.is_of_players == is_of_players)


def _on(bus: int) -> tuple[Parameter, ...]:
    return tuple(p for p in ENGINE_PARAMETERS.values() if p.name.startswith(on_bus(bus, "")))


def _not_in(pages: list[ControlPage], parameters: Iterable[Parameter]) -> tuple[Parameter, ...]:
    taken = {parameter for page in pages for parameter in page.parameters}
    return tuple(parameter for parameter in parameters if parameter not in taken)
