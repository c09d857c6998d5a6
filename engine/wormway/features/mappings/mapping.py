"""One mapping: from a controller or a feature of the input, to a parameter or a command."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from wormway.control.core import Key
from wormway.features.mappings.midi_sources import midi_source
from wormway.namespace.addresses import LEAF
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.spec import values
from wormway.spec.parameters import Parameter, Ranged, Value
from wormway_analysis.base.errors import WormwayError

LOUDNESS, PITCH, BRIGHTNESS, ONSET = (
    "input/loudness",
    "input/pitch",
    "input/brightness",
    "input/onset",
)
FEATURES = {
    LOUDNESS: (-60.0, 0.0),
    PITCH: (36.0, 96.0),
    BRIGHTNESS: (0.0, 6000.0),
    ONSET: (0.0, 1.0),
}
EXPONENTIAL = "exponential"

MOST_MAPPINGS = 1024

_ANY = 1e9
_MOST_ARGUMENTS = 256


@dataclass(frozen=True)
class Mapping:
    source: str  # a feature, a MIDI control, or an OSC address, with `:2` for its second argument
    name: str  # an OSC address less /wormway/
    source_range: tuple[float, float] = (0.0, 1.0)
    range: tuple[float, float] = (0.0, 1.0)  # of a parameter that has no numbers: shares
    curve: float | str = 1.0  # a power, or EXPONENTIAL
    arguments: tuple[object, ...] = ()  # of a command
    table: Table = field(kw_only=True, compare=False, repr=False)  # that `name` was read by

    @property
    def key(self) -> tuple[str, str]:
        """No two in force have the same."""
        return self.source.lower(), shortest(self.name)

    def is_named(self, words: Sequence[object]) -> bool:
        """By its source, its name, or both. A command's arguments may follow its name."""
        with contextlib.suppress(WormwayError):  # the first word need not be a source
            if words and read_source(words[0]).lower() == self.key[0]:
                words = words[1:]
        return not words or (
            shortest(read_name(words[0])) == self.key[1]
            and (len(words) == 1 or values.text(words[1:]) == values.text(self.arguments))
        )

    @property
    def target(self) -> Parameter | Command:
        return route_of(self.name, self.table).addresses[0].target

    @property
    def parameter_key(self) -> Key | None:
        """Of the first that it drives; None for a command."""
        first = route_of(self.name, self.table).addresses[0]
        return (first.player, first.target.name) if isinstance(first.target, Parameter) else None

    def share_at(self, reading: float) -> float:
        low, high = self.source_range
        return min(max((reading - low) / (high - low), 0.0), 1.0)

    def value_at(self, reading: float, parameter: Parameter) -> Value:
        share, (low, high) = self.share_at(reading), self.range
        if isinstance(self.curve, str):
            number = low * math.pow(high / low, share)
        else:
            number = low + (high - low) * math.pow(share, self.curve)
        return (
            parameter.nearest(number)
            if isinstance(parameter, Ranged)
            else parameter.at_share(number)
        )

    def reading_for(self, value: Value) -> float | None:
        """The inverse of `value_at`, or the nearer end. None for a word such as auto."""
        parameter, (low, high) = self.target, self.range
        if not isinstance(parameter, Parameter) or (number := parameter.share_of(value)) is None:
            return None
        number = parameter.native(value) if isinstance(parameter, Ranged) else number
        number = min(max(number, min(low, high)), max(low, high))
        if low == high:
            return None
        if isinstance(self.curve, str):
            share = math.log(number / low) / math.log(high / low)
        else:
            share = math.pow((number - low) / (high - low), 1 / self.curve)
        first, last = self.source_range
        return first + share * (last - first)


def sources_in(address: str, arguments: Sequence[object]) -> list[tuple[str, object]]:
    """Each argument of a message, under its own name. A bang has the one argument None."""
    return [(source_at(address, index), each) for index, each in enumerate(arguments or [None])]


def source_at(address: str, index: int) -> str:
    return f"{address}:{index + 1}" if index else address


def address_and_index(source: str) -> tuple[str, int]:
    address, _, number = source.rpartition(":")
    is_numbered = number.isdecimal() and len(number) < 4 and 1 < int(number) <= _MOST_ARGUMENTS
    return (address, int(number) - 1) if is_numbered else (source, 0)


def read_mapping(
    given_source: object, given_name: object, rest: Sequence[object], table: Table
) -> Mapping:
    """`rest` is LOW HIGH CURVE FROM TO, as far as it goes; or for a command its arguments."""
    source, name = read_source(given_source), read_name(given_name)
    route, source_range = route_of(name, table), usual_range(source)
    target = route.addresses[0].target
    if isinstance(target, Command):
        if target.is_for_clients or target.name in ("map", "unmap"):
            raise WormwayError(f"{target.name} can't be mapped")
        if not target.accepts(len(rest)):
            raise WormwayError(f"{target.name} takes {target.usage or 'no arguments'}")
        return Mapping(source, name, source_range, arguments=tuple(rest), table=table)
    if len(rest) in (1, 4) or len(rest) > 5:
        raise WormwayError("a mapping takes LOW HIGH, then CURVE, then FROM TO")
    target.at_share(0)
    whole = (target.low, target.high) if isinstance(target, Ranged) else (0, 1)
    low, high = (values.number(f"the range of {target.name}", x, *whole) for x in rest[:2] or whole)
    source_range = read_source_range(rest[3:]) if rest[3:] else source_range
    curve = _curve(rest[2:3], low, high)
    return Mapping(source, name, source_range, (low, high), curve, table=table)


def usual_range(source: str) -> tuple[float, float]:
    return midi.range if (midi := midi_source(source)) else FEATURES.get(source, (0.0, 1.0))


def read_source_range(given: Sequence[object]) -> tuple[float, float]:
    first, last = (values.number("the source's range", x, -_ANY, _ANY) for x in given)
    if first == last:
        raise WormwayError(f"the source's range is empty: {first:g} to {last:g}")
    return first, last


def read_source(given: object) -> str:
    source = str(given).strip()
    if (feature := source.lower().removeprefix("/wormway/")) in FEATURES:
        return feature
    if midi := midi_source(feature):
        return midi.name
    if not source.startswith("/"):
        remedy = "give an address that begins with /, or one such as midi/cc/7"
        raise values.unknown("source", source, FEATURES, remedy)
    if source.lower().startswith("/wormway/"):
        raise WormwayError(f"{source} is the engine's own address, so it can't be mapped")
    return source.removesuffix(":1")


def read_name(given: object) -> str:
    return str(given).strip().lower().removeprefix("/wormway/").removesuffix("/norm")


def shortest(name: str) -> str:
    """`1/gain` and `gain/value` are `gain`."""
    return re.sub(r"^(next/[^/]+/)?0*1/", r"\1", name).removesuffix(f"/{LEAF}")


def _curve(given: Sequence[object], low: float, high: float) -> float | str:
    word = str(given[0]).strip().lower() if given else "linear"
    if word in (EXPONENTIAL, "exp"):
        if low * high <= 0:
            raise WormwayError(f"an exponential curve can't touch 0, as {low:g} to {high:g} does")
        return EXPONENTIAL
    if word == "linear":
        return 1.0
    return values.number("the curve", given[0], 0.01, 100, f"or linear or {EXPONENTIAL}")
