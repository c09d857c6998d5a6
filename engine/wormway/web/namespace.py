"""The table as an OSCQuery tree, after Vidvox's proposal."""

from collections.abc import Mapping, Sequence
from typing import Any

from wormway.control.callers import Argument
from wormway.control.core import Key
from wormway.namespace.addresses import LEAF, Address, all_addresses
from wormway.namespace.commands import Command
from wormway.namespace.table import Table
from wormway.spec.parameters import Choice, Number, Parameter, Ranged, Switch, Value, Whole

Node = dict[str, Any]

ATTRIBUTES = ("ACCESS", "VALUE", "RANGE", "DESCRIPTION", "UNIT", "OVERLOADS")  # the optional ones

_NO_VALUE, _WRITE, _READ_WRITE = 0, 2, 3
_UNITS = {"s": "time.second", "ms": "time.ms", "Hz": "time.hz", "dB": "gain.db"}
_TYPES_OF_WORDS = {
    **dict.fromkeys(
        (
            "SECONDS",
            "VELOCITY",
            "PLACE",
            "UNTIL",
            "BEAT",
            "BPM",
            "FROM",
            "TO",
            "LOW",
            "HIGH",
            "SEMITONES",
            "PITCH",
        ),
        "f",
    ),
    **dict.fromkeys(("UNIT", "PORT", "0|1", "CHANNEL", "BARS"), "i"),
}


def node_at(table: Table, values: Mapping[Key, Value], path: str) -> Node | None:
    """With all that lies under it. A method may hold others, as `bus1/reverb` does."""
    wanted = tuple(filter(None, path.split("/")))
    root: Node | None = None
    addresses = all_addresses(table)
    # Chataigne shows a method that holds others only as a group, so it is among them again.
    leaves = {(*n[:-1], LEAF): addresses[n[:-1]] for n in addresses if n[:-1] in addresses}
    for name, address in (leaves | addresses).items():
        parts = ("wormway", *name)
        if parts[: len(wanted)] == wanted:
            node = root = root or _container(wanted)
            for depth in range(len(wanted), len(parts)):
                contents = node.setdefault("CONTENTS", {})
                node = contents.setdefault(parts[depth], _container(parts[: depth + 1]))
            node |= _method(values, address)
    return root


def arguments_of(parameter: Parameter, value: Value) -> Sequence[Argument]:
    """In the parameter's declared type. A list is one string, since its length is free."""
    if isinstance(value, tuple):
        return [" ".join(map(str, value))]
    return [float(value) if isinstance(parameter, Number) and not isinstance(value, str) else value]


def _container(parts: Sequence[str]) -> Node:
    return {"FULL_PATH": "/" + "/".join(parts), "ACCESS": _NO_VALUE}


def _method(values: Mapping[Key, Value], address: Address) -> Node:
    if isinstance(target := address.target, Command):
        return _command(target)
    value = list(arguments_of(target, values[address.player, target.name]))
    node: Node = {
        "DESCRIPTION": f"{target.help} ({target.range})",
        "ACCESS": _READ_WRITE,
        "TYPE": "s",
        "VALUE": value,
    }
    if isinstance(target, Choice):
        node["RANGE"] = [{"VALS": list(target.options)}]
    elif isinstance(target, Switch):
        node |= {"TYPE": "i", "RANGE": [{"MIN": 0, "MAX": 1}]}
    elif isinstance(target, Ranged):
        tag, kind = ("i", int) if isinstance(target, Whole) else ("f", float)
        node |= {"TYPE": tag, "RANGE": [{"MIN": kind(target.low), "MAX": kind(target.high)}]}
        if target.unit in _UNITS:
            node["UNIT"] = [_UNITS[target.unit]]
        if target.words:
            node["OVERLOADS"] = [{"TYPE": "s", "RANGE": [{"VALS": list(target.words)}]}]
            if isinstance(value[0], str):
                node["VALUE"], node["OVERLOADS"][0]["VALUE"] = [None], value
    return node


def _command(command: Command) -> Node:
    words = command.usage.split()
    tags = "".join(_TYPES_OF_WORDS.get(word.strip("[]…"), "s") for word in words)
    least = command.fewest_arguments
    usage = f" ({command.usage})" if words else ""
    node: Node = {
        "DESCRIPTION": command.help + usage,
        "ACCESS": _WRITE,
        "TYPE": tags[:least] or "N",
    }
    if least < len(tags):
        node["OVERLOADS"] = [{"TYPE": tags[: count + 1]} for count in range(least, len(tags))]
    return node
