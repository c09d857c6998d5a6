"""The one table in words, for `wormway params` and the docs."""

from collections.abc import Iterator

from wormway.modes.registry import MODES
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS, Table
from wormway.spec.parameters import Parameter, as_arguments


def parameter_rows() -> Iterator[tuple[str, ...]]:
    """Name, values, default, owner and help."""
    for name, parameter in (PLAYER_PARAMETERS | ENGINE_PARAMETERS).items():
        modes = ", ".join(mode.name for mode in MODES.values() if parameter in mode.parameters)
        owner = modes or ("the engine" if name in ENGINE_PARAMETERS else "every player")
        yield name, parameter.range, default_of(parameter), owner, parameter.help


def default_of(parameter: Parameter) -> str:
    items = as_arguments(parameter.default)
    return " ".join(item if isinstance(item, str) else f"{item:g}" for item in items)


def command_rows(table: Table) -> Iterator[tuple[str, ...]]:
    """Name, arguments, owner and help."""
    for name, command in table.commands.items():
        owner = "every player" if command.is_of_players else "the engine"
        yield name, command.usage, owner, command.help
