"""Reading what users send: numbers of any type, or their text."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable

import numpy as np

from wormway_analysis.base.errors import WormwayError

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+")
_DOUBTFUL_COMMA = re.compile(r"(?<![\w.])\d*,\d+(?![\w.])")


def number(name: str, given: object, low: float, high: float, unit: str = "") -> float:
    """`given` as a number in the range, or an error that states the range."""
    value = _as_float(given)
    if low <= value <= high:
        return value
    wanted = f"a number from {low:g} to {high:g} {unit}".strip()
    remedy = "; write a decimal point, not a comma" if has_decimal_comma(given) else ""
    raise WormwayError(f"{name} must be {wanted}, not {shown(given)}{remedy}")


def has_decimal_comma(given: object) -> bool:
    return isinstance(given, str) and bool(_DECIMAL_COMMA.fullmatch(given.strip()))


def refuse_decimal_commas(listed: str) -> None:
    """Raises if a comma in a list of numbers could as well be a decimal one."""
    if found := _DOUBTFUL_COMMA.search(listed):
        raise WormwayError(
            f"{shown(found[0])} could be one number or two; write a decimal point, not a comma, "
            "and put a space between numbers"
        )


def whole(name: str, given: object, low: int, high: int) -> int:
    value = _as_float(given)
    if not (low <= value <= high and value.is_integer()):
        raise WormwayError(
            f"{name} must be a whole number from {low} to {high}, not {shown(given)}"
        )
    is_exact = isinstance(given, numbers.Integral) or str(given).isdecimal()
    return int(given) if is_exact else int(value)  # type: ignore[call-overload]


def text(given: object) -> str:
    """Pure Data splits a path at its spaces, and sends the words that are numbers as floats."""
    words = given if isinstance(given, list | tuple) else [given]
    return " ".join(f"{w:g}" if isinstance(w, float) else str(w) for w in words).strip()


def unknown(kind: str, name: str, known: Iterable[str], remedy: str) -> WormwayError:
    """The error for a name that is none of `known`, with the nearest that is."""
    nearest = difflib.get_close_matches(name[:100], list(known), n=1)
    advice = f"did you mean {nearest[0]}?" if nearest else remedy
    return WormwayError(f"there is no {kind} {shown(name)}; {advice}")


def shown(given: object) -> str:
    text = f"{given:g}" if isinstance(given, float) else repr(given)
    return text if len(text) <= 80 else f"{text[:80]}…"


def _as_float(given: object) -> float:
    try:
        if isinstance(given, str):
            return float(given.replace("−", "-"))
        return float(given) if isinstance(given, numbers.Real | np.bool_) else math.nan
    except (ValueError, OverflowError):
        return math.nan
