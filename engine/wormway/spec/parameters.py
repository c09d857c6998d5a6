"""The kinds of parameter. Each knows how to read a value, and how to describe its range."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from wormway.spec import values
from wormway.spec.limits import MAX_CHANNELS, MAX_PLAYERS
from wormway_analysis.base.errors import WormwayError

Value = float | int | str | tuple[float, ...] | tuple[str, ...]

AUTO = -1.0  # how compiled code sees the value "auto"
METER_RADIX = 100  # and 6/8 as 608

_NATURALS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
NOTE_NAMES = {
    letter + sign: (pitch + step) % 12
    for letter, pitch in _NATURALS.items()
    for sign, step in (("", 0), ("#", 1), ("♯", 1), ("b", -1), ("♭", -1))
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Parameter(ABC):
    name: str
    default: Value
    help: str
    summary: str = ""  # of its values, where listing them all would be too long
    rebuilds: bool = False  # a change takes a new synth, built aside, and not just a new number
    is_of_the_host: bool = False  # the callback never sees it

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

    def at_share(self, share: float) -> Value:
        """The value that lies so far across its range, from 0 to 1."""
        raise WormwayError(f"{self.name} has no range to go across; it takes {self.range}")

    def share_of(self, value: Value) -> float | None:
        """The inverse of `at_share`; None for a value that lies nowhere in a range."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranged(Parameter):
    low: float
    high: float
    unit: str = ""
    words: Mapping[str, Value] = field(default_factory=dict)  # that stand for a value

    @property
    def range(self) -> str:
        return self.summary or ", or ".join(
            [f"{self.low:g} to {self.high:g} {self.unit}".strip(), *self.words]
        )

    def at_share(self, share: float) -> Value:
        return self.nearest(self.low + share * (self.high - self.low))

    def share_of(self, value: Value) -> float | None:
        is_number = isinstance(value, int | float)
        return (self.native(value) - self.low) / (self.high - self.low) if is_number else None

    def nearest(self, number: float) -> float:
        """Of the numbers that it takes."""
        return float(min(max(number, self.low), self.high))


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

    def nearest(self, number: float) -> float:
        return round(super().nearest(number))


@dataclass(frozen=True, kw_only=True, eq=False)
class Switch(Parameter):
    @property
    def range(self) -> str:
        return "0 or 1"

    def parse(self, given: object) -> Value:
        words = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
        return values.whole(self.name, words.get(_word(given), given), 0, 1)

    def at_share(self, share: float) -> Value:
        return int(share >= 0.5)

    def share_of(self, value: Value) -> float | None:
        return self.native(value)


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice(Parameter):
    options: tuple[str, ...]

    @property
    def range(self) -> str:
        return self.summary or ", ".join(self.options)

    def parse(self, given: object) -> Value:
        if _word(given) not in self.options:
            raise values.unknown(self.name, str(given), self.options, f"choose from {self.range}")
        return _word(given)

    def at_share(self, share: float) -> Value:
        return self.options[min(int(share * len(self.options)), len(self.options) - 1)]

    def share_of(self, value: Value) -> float | None:
        return self.options.index(str(value)) / max(len(self.options) - 1, 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranking(Parameter):
    """Some of the options in order, or the name of a preset, or "auto"."""

    options: tuple[str, ...]
    most: int
    least: int = 1
    presets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    takes_a_list = True

    @property
    def range(self) -> str:
        listed = f"up to {self.most} of {' '.join(self.options)}; {', '.join(self._names)}"
        return self.summary or listed

    @property
    def _names(self) -> list[str]:
        return [*self.presets, "auto"] if self.presets else []

    @property
    def radix(self) -> int:
        return len(self.options) + 1

    def parse(self, given: object) -> Value:
        words, names = [_word(item) or str(item) for item in items_of(given)], self._names
        if len(words) == 1 and words[0] in names:
            return words[0]
        for word in words:
            if word not in (*self.options, *names):
                raise values.unknown("option", word, [*self.options, *names], f"give {self.range}")
        if not self.least <= len(words) <= self.most or len(set(words) - set(names)) < len(words):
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
class Numbers(Parameter):
    """Whole numbers in order, each once unless they `may_repeat`; or the default's word."""

    low: int
    high: int
    default: Value = "all"
    names: Mapping[str, int] = field(default_factory=dict)  # that stand for a number
    may_repeat: bool = False

    takes_a_list = True

    @property
    def range(self) -> str:
        listed = f"{'notes or ' if self.names else ''}numbers from {self.low}, or {self.default}"
        return self.summary or listed

    def parse(self, given: object) -> Value:
        items = [self.names.get(_word(item), item) for item in items_of(given)]
        if [_word(item) for item in items] == [self.default]:
            return self.default
        numbers = tuple(values.whole(self.name, item, self.low, self.high) for item in items)
        if not numbers or (len(set(numbers)) < len(numbers) and not self.may_repeat):
            raise WormwayError(f"{self.name} takes numbers, each once, not {values.shown(given)}")
        return numbers


USUAL_METERS = "2/4", "3/4", "4/4", "5/4", "6/4", "7/4", "5/8", "6/8", "7/8", "9/8", "12/8"


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeSignature(Parameter):
    """Such as "6/8", or 6 and 8; a lone number counts quarters. Or "auto"."""

    takes_a_list = True

    @property
    def range(self) -> str:
        return "such as 3/4 or 7/8, or auto"

    def at_share(self, share: float) -> Value:
        return USUAL_METERS[min(int(share * len(USUAL_METERS)), len(USUAL_METERS) - 1)]

    def parse(self, given: object) -> Value:
        items = [
            part for x in items_of(given) for part in (x.split("/") if isinstance(x, str) else [x])
        ]
        if [_word(item) for item in items] == ["auto"]:
            return "auto"
        with contextlib.suppress(ValueError, WormwayError):
            count, note = (
                values.whole("", x, 1, 64) for x in (items if items[1:] else [*items, 4])
            )
            if note.bit_count() == 1:
                return f"{count}/{note}"
        raise WormwayError(f"{self.name} takes a meter {self.range}, not {values.shown(given)}")

    def native(self, value: Value) -> float:
        count, _, note = str(value).partition("/")
        return float(int(count) * METER_RADIX + int(note)) if note else AUTO


@dataclass(frozen=True, kw_only=True, eq=False)
class Sound(Parameter):
    """Something to listen to: "input", "input 2", "player 3", "midi", a file's path, or "auto"."""

    takes_a_list = True
    MIDI: ClassVar[str] = "midi"

    @property
    def range(self) -> str:
        return "input [N], player N, midi, a file, or auto"

    def parse(self, given: object) -> Value:
        text = values.text(given)
        if found := re.fullmatch(r"(input|player) ?([-+]?[\d.]+)|(input|midi|auto)", text.lower()):
            kind, number, word = found.groups()
            most = MAX_PLAYERS if kind == "player" else MAX_CHANNELS
            return word or f"{kind} {values.whole(f'the {kind}', number, 1, most)}"
        if not text:
            raise WormwayError(f"{self.name} takes {self.range}")
        return text

    @staticmethod
    def input_number(value: Value) -> int:
        """How many inputs there must be for it."""
        found = re.fullmatch(r"input ?(\d*)", str(value))
        return int(found[1] or 1) if found else 0

    @staticmethod
    def is_file(value: Value) -> bool:
        return not re.fullmatch(r"auto|midi|input|(input|player) \d+", str(value))


@dataclass(frozen=True, kw_only=True, eq=False)
class SoundFile(Sound):
    """A file's path, or "auto" for none."""

    @property
    def range(self) -> str:
        return "a file, or auto for none"

    def parse(self, given: object) -> Value:
        if (value := super().parse(given)) != "auto" and not self.is_file(value):
            raise WormwayError(f"{self.name} takes a file; write ./{value} for one of that name")
        return value


def as_arguments(value: Value) -> Sequence[float | str]:
    return value if isinstance(value, tuple) else (value,)


def _word(given: object) -> str:
    return given.strip().lower() if isinstance(given, str) else ""


def items_of(given: object, *, has_fractions: bool = False) -> list[object]:
    """A list may come as one, or as text with spaces or commas."""
    words: list[object] = []
    given = given.tolist() if isinstance(given, np.ndarray) else given
    for item in given if isinstance(given, Sequence) and not isinstance(given, str) else [given]:
        words += item.split() if isinstance(item, str) else [item]
    items = [
        item
        for word in words
        for item in (word.replace(",", " ").split() if isinstance(word, str) else [word])
    ]
    # `1,2` and `1,2,3` are lists. `1,5 3,7` is not, and `1,5,3,7` may not be.
    if len(items) > 2 and (has_fractions or len(words) > 1):
        values.refuse_decimal_commas(" ".join(word for word in words if isinstance(word, str)))
    return items
