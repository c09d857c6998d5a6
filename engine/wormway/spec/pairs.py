"""A parameter that lists places in a source, two by two."""

from dataclasses import dataclass

from wormway.spec import values
from wormway.spec.parameters import Parameter, Value, items_of
from wormway_analysis.base.errors import WormwayError

NONE = "none"
MOST_PAIRS = 500  # they fit in one datagram

_LATEST_SECONDS = 1e6
_DECIMALS = 4  # so that a sender's 32-bit float reads as it was typed


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairs(Parameter):
    """Seconds in one flat list; or "none"."""

    usage: str  # of one pair
    are_spans: bool = False  # each ends after it starts
    default: Value = NONE

    takes_a_list = True

    @property
    def range(self) -> str:
        return f"{self.usage} … in seconds, or {NONE}"

    def parse(self, given: object) -> Value:
        items = items_of(given, has_fractions=True)
        if [str(item).lower() for item in items] == [NONE]:
            return NONE
        times = tuple(
            round(values.number(self.name, item, 0, _LATEST_SECONDS, "s"), _DECIMALS)
            for item in items
        )
        if not times or len(times) % 2:
            raise WormwayError(f"{self.name} takes {self.range}, not {values.shown(given)}")
        if len(times) > 2 * MOST_PAIRS:
            raise WormwayError(f"{self.name} holds {MOST_PAIRS} pairs at most")
        for start, end in pairs_in(times):
            if self.are_spans and end <= start:
                raise WormwayError(f"{self.name} {start:g} {end:g} must end after it starts")
        return times


def pairs_in(value: Value) -> tuple[tuple[float, float], ...]:
    times = [float(time) for time in value] if isinstance(value, tuple) else []
    return tuple(zip(times[::2], times[1::2], strict=True))
