"""What a name such as `3/gain` or `master/gain` refers to."""

import functools
from dataclasses import dataclass

from wormway.namespace.commands import ENGINE_COMMANDS, PLAYER_COMMANDS, Command
from wormway.namespace.table import BUILT_IN, ENGINE_PARAMETERS, Table
from wormway.spec import values
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter
from wormway_analysis.base.errors import WormwayError

# `load/value` is `load`. It is for clients that take an address with others under it for a group.
LEAF = "value"

_OF_THE_ENGINE: dict[str, Parameter | Command] = {**ENGINE_PARAMETERS, **ENGINE_COMMANDS}


@dataclass(frozen=True)
class Address:
    player: int | None  # from 0; None for what belongs to the whole engine
    target: Parameter | Command


@functools.lru_cache(maxsize=8)
def all_addresses(table: Table) -> dict[tuple[str, ...], Address]:
    of_a_player = _of_a_player(table)
    return {
        tuple(f"{number}{name}".split("/")): Address(player, target)
        for number, player, targets in (
            ("", None, _OF_THE_ENGINE),
            ("", 0, of_a_player),
            *((f"{player + 1}/", player, of_a_player) for player in range(MAX_PLAYERS)),
        )
        for name, target in targets.items()
    }


def resolve(name: str, table: Table = BUILT_IN) -> Address:
    """`name` is an OSC address less `/wormway/`. Without a number it means the first player."""
    name, of_a_player = str(name).strip().lower(), _of_a_player(table)
    head, _, rest = name.partition("/")
    is_numbered = bool(rest) and head.lstrip("-").isdecimal()
    name = (rest if is_numbered else name).removesuffix(f"/{LEAF}")
    if name in of_a_player:
        return Address(player_index(head) if is_numbered else 0, of_a_player[name])
    if name not in _OF_THE_ENGINE:
        known = [*of_a_player, *_OF_THE_ENGINE]
        raise values.unknown("parameter or command", name, known, "see `wormway params`")
    if is_numbered:
        raise WormwayError(f"{name} belongs to the whole engine; leave out the player's number")
    return Address(None, _OF_THE_ENGINE[name])


def resolve_parameter(name: str, table: Table = BUILT_IN) -> tuple[int | None, Parameter]:
    address = resolve(name, table)
    if not isinstance(address.target, Parameter):
        raise WormwayError(f"{address.target.name} is a command, not a parameter")
    return address.player, address.target


def player_index(number: object) -> int:
    return values.whole("the player", number, 1, MAX_PLAYERS) - 1


def name_of(player: int | None, name: str) -> str:
    """The inverse of `resolve`."""
    return f"{player + 1}/{name}" if player else name


def _of_a_player(table: Table) -> dict[str, Parameter | Command]:
    return {**table.player_parameters, **PLAYER_COMMANDS}
