"""The kinds of value that a setting takes.

Each is a dataclass field whose `check` refuses a bad value and returns a good one in plain types,
so that equal settings are stored and cached alike.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import field
from numbers import Integral, Real
from typing import Any

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import NAMES, is_layout_name


def whole(default: int | None, low: int, high: int, text: str) -> Any:
    return _ranged(default, low, high, text, is_whole=True)


def number(default: float | None, low: float, high: float, text: str) -> Any:
    return _ranged(default, low, high, text, is_whole=False)


def one_of(choices: Sequence[str], text: str) -> Any:
    """The first choice is the default."""

    def check(name: str, value: object) -> str:
        if not (isinstance(value, str) and value in choices):
            raise _refusal(name, value, f"one of {', '.join(choices)}")
        return str(value)

    return _setting(choices[0], check, text, metavar="|".join(choices))


def some_of(default: str, choices: Sequence[str], text: str) -> Any:
    """One or more choices in any order, as a sequence or as text with commas."""

    def check(name: str, value: object) -> tuple[str, ...]:
        given = [item.strip() for item in value.split(",")] if isinstance(value, str) else value
        if not (isinstance(given, list | tuple) and given and all(x in choices for x in given)):
            raise _refusal(name, value, f"one or more of {', '.join(choices)}")
        return tuple(choice for choice in choices if choice in given)

    return _setting((default,), check, text, metavar="NAME,...")


def layout_name(text: str) -> Any:
    def check(name: str, value: object) -> str | None:
        if value is not None and not (isinstance(value, str) and is_layout_name(value)):
            wanted = f"one of {', '.join(NAMES)}; or each channel's speaker, such as L,C,R"
            raise _refusal(name, value, wanted)
        return value and value.strip().lower()

    return _setting(None, check, text, metavar="NAME")


def spans(text: str) -> Any:
    """Pairs of start and end, in seconds."""

    def check(name: str, value: Any) -> tuple[tuple[float, float], ...]:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            pairs = tuple((float(start), float(end)) for start, end in value)
            if all(-math.inf < start <= end < math.inf for start, end in pairs):
                return pairs
        raise WormwayError(f"{name} must be pairs of start and end, in seconds.")

    return _setting((), check, text)


def _ranged(default: float | None, low: float, high: float, text: str, *, is_whole: bool) -> Any:
    def check(name: str, value: Any) -> float | None:
        if value is None and default is None:
            return None
        fits = isinstance(value, Integral if is_whole else Real) and not isinstance(value, bool)
        if not (fits and low <= value <= high):
            kind = "a whole number" if is_whole else "a number"
            raise _refusal(name, value, f"{kind} from {low} to {high}")
        return int(value) if is_whole else float(value)

    return _setting(default, check, text)


def _setting(
    default: object, check: Callable[[str, Any], object], text: str, metavar: str | None = None
) -> Any:
    return field(default=default, metadata={"check": check, "help": text, "metavar": metavar})


def _refusal(name: str, value: object, wanted: str) -> WormwayError:
    shown = value if isinstance(value, Real) else repr(value)
    return WormwayError(f"{name} is {shown}, but must be {wanted}.")
