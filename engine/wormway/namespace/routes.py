"""What a whole address refers to: `next/bar/[1-4]/gain/norm` is a wait, a pattern and a scale."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from wormway.namespace.addresses import Address, all_addresses, resolve
from wormway.namespace.commands import Command
from wormway.namespace.table import Table
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError

BEAT, BAR = "beat", "bar"

MOST_WAITED = 64  # bars or beats

_WAIT = re.compile(r"(\d{0,9})(beat|bar)s?", re.ASCII)
_LONGEST_PATTERN = 256
_PATTERN_PARTS = re.compile(r"\*+|\?|\[!?[^\]/]*\]|\{[^}/]*\}|[^*?\[{]")


@dataclass(frozen=True)
class Route:
    addresses: tuple[Address, ...]
    wait: str | None  # for the next BEAT or BAR
    is_share: bool  # its value goes from 0 to 1 across the range
    is_pattern: bool
    count: int = 1  # it waits for a multiple of so many


@functools.lru_cache(maxsize=4096)
def route_of(name: str, table: Table) -> Route:
    """`name` is an OSC address less `/wormway/`."""
    name, wait, count = name.strip().lower(), None, 1
    if name.startswith("next/"):
        given, _, name = name.removeprefix("next/").partition("/")
        if not (found := _WAIT.fullmatch(given)):
            raise WormwayError(
                f"a message waits for next/beat or next/bar, or for several, as in next/4bars; "
                f"not next/{given[:40]}"
            )
        wait = found[2]
        count = values.whole(f"the {wait}s to wait for", found[1] or 1, 1, MOST_WAITED)
    is_share, name = name.endswith("/norm"), name.removesuffix("/norm")
    addresses = _matching(name, table) if is_pattern(name) else (resolve(name, table),)
    if is_share and isinstance(target := addresses[0].target, Command):
        raise WormwayError(f"{target.name} is a command, so it has no /norm")
    return Route(addresses, wait, is_share, is_pattern(name), count)


def arguments_of(
    name: str, assignments: Iterable[tuple[str, object]], table: Table
) -> list[tuple[int, object]]:
    """Each plain use of a player's parameter or command: the player, and the argument."""
    return [
        (address.player or 0, value)
        for given, value in assignments
        if not (route := route_of(given, table)).wait and not route.is_share
        for address in route.addresses
        if address.target.name == name
    ]


def is_pattern(name: str) -> bool:
    return any(sign in name for sign in "*?[{")


def matches(pattern: str, part: str) -> bool:
    """Whether one part of an address fits one part of an OSC 1.0 pattern."""
    ends = {0}  # following every way at once takes no longer for a pattern full of stars
    for piece in _pieces(pattern):
        if piece.startswith("*"):
            ends = set(range(min(ends), len(part) + 1))
        elif piece.startswith("{"):
            words = piece[1:-1].split(",")
            ends = {at + len(word) for at in ends for word in words if part.startswith(word, at)}
        else:
            ends = {at + 1 for at in ends if at < len(part) and _fits(piece, part[at])}
        if not ends:
            return False
    return len(part) in ends


def _matching(pattern: str, table: Table) -> tuple[Address, ...]:
    if len(pattern) > _LONGEST_PATTERN:
        raise WormwayError(f"a pattern may have {_LONGEST_PATTERN} characters at most")
    parts, fits, known = pattern.split("/"), functools.cache(matches), all_addresses(table)
    names = [n for n in known if len(n) == len(parts) and all(map(fits, parts, n))]
    if parts[0] == "*":  # `*/gain` means the players, and spares the master and the layers
        names = [name for name in names if name[0].isdecimal()] or names
    found = [known[name] for name in names]
    # A pattern for many parameters must not also quit, or load a file.
    found = [address for address in found if not isinstance(address.target, Command)] or found
    if not found:
        raise WormwayError(f"nothing matches the pattern {values.shown(pattern)}")
    return tuple(dict.fromkeys(found))


@functools.lru_cache(maxsize=64)
def _pieces(pattern: str) -> list[str]:
    pieces: list[str] = _PATTERN_PARTS.findall(pattern)
    if "".join(pieces) != pattern:
        raise WormwayError(f"the pattern {values.shown(pattern)} has a bracket that isn't closed")
    return pieces


def _fits(piece: str, letter: str) -> bool:
    if not piece.startswith("["):
        return piece in ("?", letter)
    is_negated = piece.startswith("[!")
    spans = re.findall(r"(.)(?:-(.))?", piece[1 + is_negated : -1], re.DOTALL)
    return any(first <= letter <= (last or first) for first, last in spans) != is_negated
