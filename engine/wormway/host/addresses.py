"""What a name such as `3/gain` or `master/gain` refers to."""

from dataclasses import dataclass

from wormway.host.commands import ENGINE_COMMANDS, PLAYER_COMMANDS, Command
from wormway.host.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS
from wormway.spec import values
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter
from wormway_analysis.errors import WormwayError

_OF_A_PLAYER: dict[str, Parameter | Command] = {**PLAYER_PARAMETERS, **PLAYER_COMMANDS}
_OF_THE_ENGINE: dict[str, Parameter | Command] = {**ENGINE_PARAMETERS, **ENGINE_COMMANDS}


@dataclass(frozen=True)
class Address:
    player: int | None  # from 0; None for what belongs to the whole engine
    target: Parameter | Command


ALL_ADDRESSES: dict[tuple[str, ...], Address] = {
    tuple(f"{number}{name}".split("/")): Address(player, target)
    for number, player, table in (
        ("", None, _OF_THE_ENGINE),
        ("", 0, _OF_A_PLAYER),
        *((f"{player + 1}/", player, _OF_A_PLAYER) for player in range(MAX_PLAYERS)),
    )
    for name, target in table.items()
}


def resolve(name: str) -> Address:
    """`name` is an OSC address less `/wormway/`. Without a number it means the first player."""
    name = str(name).strip().lower()
    head, _, rest = name.partition("/")
    is_numbered = bool(rest) and head.lstrip("-").isdecimal()
    if is_numbered:
        name = rest
    if name in _OF_A_PLAYER:
        return Address(player_index(head) if is_numbered else 0, _OF_A_PLAYER[name])
    if name not in _OF_THE_ENGINE:
        known = [*_OF_A_PLAYER, *_OF_THE_ENGINE]
        raise values.unknown("parameter or command", name, known, "see `wormway params`")
    if is_numbered:
        raise WormwayError(f"{name} belongs to the whole engine; leave out the player's number")
    return Address(None, _OF_THE_ENGINE[name])


def resolve_parameter(name: str) -> tuple[int | None, Parameter]:
    address = resolve(name)
    if not isinstance(address.target, Parameter):
        raise WormwayError(f"{address.target.name} is a command, not a parameter")
    return address.player, address.target


def player_index(number: object) -> int:
    return values.whole("the player", number, 1, MAX_PLAYERS) - 1


def name_of(player: int | None, name: str) -> str:
    """The inverse of `resolve`."""
    return f"{player + 1}/{name}" if player else name
