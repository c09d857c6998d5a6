"""The kinds of parameter. Each knows how to read a value, and how to describe its range."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from wormway.spec import values
from wormway.spec.limits import MAX_CHANNELS
from wormway_analysis.errors import WormwayError

Value = float | int | str | tuple[int, ...]

AUTO = -1.0  # how compiled code sees the value "auto"


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    name: str
    default: Value
    help: str

    @property
    @abstractmethod
    def range(self) -> str:
        """The values that it takes, in words."""

    @abstractmethod
    def parse(self, given: object) -> Value:
        """The value that `given` means. Raises WormwayError if it means none."""


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    low: float
    high: float
    unit: str = ""
    smoothing: float = 0.0  # seconds that a change takes, unless the user gives a time
    may_be_auto: bool = False

    @property
    def range(self) -> str:
        span = f"{self.low:g} to {self.high:g} {self.unit}".strip()
        return f"{span}, or auto" if self.may_be_auto else span

    def parse(self, given: object) -> Value:
        if self.may_be_auto and _word(given) == "auto":
            return "auto"
        unit = f"{self.unit} or auto".strip() if self.may_be_auto else self.unit
        return values.number(self.name, given, self.low, self.high, unit)


@dataclass(frozen=True, kw_only=True)
class Whole(Parameter):
    low: int
    high: int

    @property
    def range(self) -> str:
        return f"{self.low} to {self.high}"

    def parse(self, given: object) -> Value:
        return values.whole(self.name, given, self.low, self.high)


@dataclass(frozen=True, kw_only=True)
class Switch(Parameter):
    @property
    def range(self) -> str:
        return "0 or 1"

    def parse(self, given: object) -> Value:
        words = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
        return values.whole(self.name, words.get(_word(given), given), 0, 1)


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    options: tuple[str, ...]

    @property
    def range(self) -> str:
        return ", ".join(self.options)

    def parse(self, given: object) -> Value:
        if _word(given) not in self.options:
            raise values.unknown(self.name, str(given), self.options, f"choose from {self.range}")
        return _word(given)


@dataclass(frozen=True, kw_only=True)
class Channels(Parameter):
    """Channel numbers from 1, in order, or "all"."""

    @property
    def range(self) -> str:
        return "channels from 1, or all"

    def parse(self, given: object) -> Value:
        items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        words: list[object] = []
        for item in items:
            words += item.replace(",", " ").split() if isinstance(item, str) else [item]
        if [_word(word) for word in words] == ["all"]:
            return "all"
        channels = tuple(values.whole(self.name, word, 1, MAX_CHANNELS) for word in words)
        if not channels or len(set(channels)) < len(channels):
            raise WormwayError(f"{self.name} takes channels, each once, not {values.shown(given)}")
        return channels


def _word(given: object) -> str:
    return given.strip().lower() if isinstance(given, str) else ""
