"""What a name such as `3/gain` or `master/gain` refers to."""

import functools
from dataclasses import dataclass

from wormway.namespace.commands import Command
from wormway.namespace.table import Table
from wormway.spec import values
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter
from wormway_analysis.base.errors import WormwayError

# `load/value` is `load`. It is for clients that take an address with others under it for a group.
LEAF = "value"


@dataclass(frozen=True)
class Address:
    player: int | None  # from 0; None for what belongs to the whole engine
    target: Parameter | Command


@functools.lru_cache(maxsize=8)
def all_addresses(table: Table) -> dict[tuple[str, ...], Address]:
    of_a_player = table.of_a_player
    return {
        tuple(f"{number}{name}".split("/")): Address(player, target)
        for number, player, targets in (
            ("", None, table.of_the_engine),
            ("", 0, of_a_player),
            *((f"{player + 1}/", player, of_a_player) for player in range(MAX_PLAYERS)),
        )
        for name, target in targets.items()
    }


def resolve(name: str, table: Table) -> Address:
    """`name` is an OSC address less `/wormway/`. Without a number it means the first player."""
    name, of_a_player = str(name).strip().lower(), table.of_a_player
    head, _, rest = name.partition("/")
    is_numbered = bool(rest) and head.lstrip("-").isdecimal()
    name = (rest if is_numbered else name).removesuffix(f"/{LEAF}")
    if name in of_a_player:
        return Address(player_index(head) if is_numbered else 0, of_a_player[name])
    if name not in table.of_the_engine:
        known = [*of_a_player, *table.of_the_engine]
        raise values.unknown("parameter or command", name, known, "see `wormway params`")
    if is_numbered:
        raise WormwayError(f"{name} belongs to the whole engine; leave out the player's number")
    return Address(None, table.of_the_engine[name])


def resolve_parameter(name: str, table: Table) -> tuple[int | None, Parameter]:
    address = resolve(name, table)
    if not isinstance(address.target, Parameter):
        raise WormwayError(f"{address.target.name} is a command, not a parameter")
    return address.player, address.target


def player_index(number: object) -> int:
    return values.whole("the player", number, 1, MAX_PLAYERS) - 1


def name_of(player: int | None, name: str) -> str:
    """The inverse of `resolve`."""
    return f"{player + 1}/{name}" if player else name
