"""The kinds of parameter. Each knows how to read a value, and how to describe its range."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from wormway.spec import values
from wormway.spec.limits import MAX_CHANNELS
from wormway_analysis.errors import WormwayError

Value = float | int | str | tuple[int, ...] | tuple[str, ...]

AUTO = -1.0  # how compiled code sees the value "auto"


@dataclass(frozen=True, kw_only=True, eq=False)
class Parameter(ABC):
    name: str
    default: Value
    help: str
    rebuilds: bool = False  # a change takes a new strip, built aside, and not just a new number

    takes_a_list: ClassVar[bool] = False

    @property
    @abstractmethod
    def range(self) -> str:
        """The values that it takes, in words."""

    @abstractmethod
    def parse(self, given: object) -> Value:
        """The value that `given` means. Raises WormwayError if it means none."""

    def native(self, value: Value) -> float:
        """The value as compiled code sees it."""
        return float(value) if isinstance(value, int | float) else AUTO


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranged(Parameter):
    low: float
    high: float
    unit: str = ""
    words: Mapping[str, Value] = field(default_factory=dict)  # that stand for a value

    @property
    def range(self) -> str:
        return ", or ".join([f"{self.low:g} to {self.high:g} {self.unit}".strip(), *self.words])


@dataclass(frozen=True, kw_only=True, eq=False)
class Number(Ranged):
    smoothing: float = 0.0  # seconds that a change takes, unless the user gives a time

    def parse(self, given: object) -> Value:
        if _word(given) in self.words:
            return self.words[_word(given)]
        unit = " or ".join([self.unit, *self.words]).strip()
        return values.number(self.name, given, self.low, self.high, unit)


@dataclass(frozen=True, kw_only=True, eq=False)
class Whole(Ranged):
    def parse(self, given: object) -> Value:
        if _word(given) in self.words:
            return self.words[_word(given)]
        return values.whole(self.name, given, int(self.low), int(self.high))


@dataclass(frozen=True, kw_only=True, eq=False)
class Switch(Parameter):
    @property
    def range(self) -> str:
        return "0 or 1"

    def parse(self, given: object) -> Value:
        words = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
        return values.whole(self.name, words.get(_word(given), given), 0, 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice(Parameter):
    options: tuple[str, ...]

    @property
    def range(self) -> str:
        return ", ".join(self.options)

    def parse(self, given: object) -> Value:
        if _word(given) not in self.options:
            raise values.unknown(self.name, str(given), self.options, f"choose from {self.range}")
        return _word(given)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranking(Parameter):
    """Some of the options in order, or the name of a preset, or "auto"."""

    options: tuple[str, ...]
    most: int
    presets: Mapping[str, tuple[str, ...]]

    takes_a_list = True

    @property
    def range(self) -> str:
        return f"up to {self.most} of {' '.join(self.options)}; {', '.join(self.presets)}, auto"

    @property
    def radix(self) -> int:
        return len(self.options) + 1

    def parse(self, given: object) -> Value:
        words, names = [_word(item) or str(item) for item in _items(given)], [*self.presets, "auto"]
        if len(words) == 1 and words[0] in names:
            return words[0]
        for word in words:
            if word not in (*self.options, *names):
                raise values.unknown("option", word, [*self.options, *names], f"give {self.range}")
        if not 0 < len(words) <= self.most or len(set(words) - set(names)) < len(words):
            raise WormwayError(f"{self.name} takes {self.range}, not {values.shown(given)}")
        return tuple(words)

    def native(self, value: Value) -> float:
        """A digit for each option, counted from 1, with the first the most significant."""
        chosen = value if isinstance(value, tuple) else self.presets.get(str(value))
        if chosen is None:
            return AUTO
        digits = "".join(str(self.options.index(str(option)) + 1) for option in chosen)
        return float(int(digits, self.radix))


@dataclass(frozen=True, kw_only=True, eq=False)
class Channels(Parameter):
    """Channel numbers from 1, in order, or "all"."""

    takes_a_list = True

    @property
    def range(self) -> str:
        return "channels from 1, or all"

    def parse(self, given: object) -> Value:
        items = _items(given)
        if [_word(item) for item in items] == ["all"]:
            return "all"
        channels = tuple(values.whole(self.name, item, 1, MAX_CHANNELS) for item in items)
        if not channels or len(set(channels)) < len(channels):
            raise WormwayError(f"{self.name} takes channels, each once, not {values.shown(given)}")
        return channels


def _word(given: object) -> str:
    return given.strip().lower() if isinstance(given, str) else ""


def _items(given: object) -> list[object]:
    """A list may come as one, or as text with spaces or commas."""
    items: list[object] = []
    for item in given if isinstance(given, Sequence) and not isinstance(given, str) else [given]:
        items += item.replace(",", " ").split() if isinstance(item, str) else [item]
    return items
