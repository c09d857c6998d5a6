"""Beats that the user gives, as the settings keep them."""

import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR

MIN_BPM, MAX_BPM = 20, 999
MAX_BEATS = 100_000  # in one source: 12 hours at 138 bpm
MAX_SECONDS = 1_000_000
LEAST_GAP = 0.01  # seconds
UNNUMBERED = 0


@dataclass(frozen=True)
class GivenBeats:
    times: tuple[float, ...]  # seconds
    numbers: tuple[int, ...]  # each in its bar, from 1; or UNNUMBERED
    file: str = ""  # one of `file_keys`; or none, for the whole source
    goes_on: bool = False  # as a tempo map does, in its last tempo and metre


def file_keys(names: Iterable[str]) -> list[str]:
    """What each file of a source is known by, wherever it is moved. Namesakes are numbered."""
    seen, keys = Counter[str](), []
    for name in (name.replace("\\", "/").rpartition("/")[2].lower() for name in names):
        seen[name] += 1
        keys.append(name if seen[name] == 1 else f"{name}/{seen[name]}")
    return keys


def time_fault(time: float, before: float | None) -> str | None:
    if not 0 <= time <= MAX_SECONDS:
        return f"a beat is at {time:g} s, but must be from 0 to {MAX_SECONDS} s"
    if before is not None and time - before < LEAST_GAP:
        return (
            f"the beat at {time:g} s follows one at {before:g} s. "
            f"List each beat once, in order, and {LEAST_GAP} s or more apart"
        )
    return None


def fault_of(beats: GivenBeats) -> str | None:
    times, numbers = beats.times, beats.numbers
    if not 2 <= len(times) <= MAX_BEATS:
        return f"there must be 2 to {MAX_BEATS} beats, not {len(times)}"
    if len(numbers) != len(times) or not all(0 <= n <= MAX_BEATS_PER_BAR for n in numbers):
        return f"each beat needs a number from 1 to {MAX_BEATS_PER_BAR}, or {UNNUMBERED} for none"
    if fault := next(filter(None, map(time_fault, times, (None, *times))), None):
        return fault
    gap = statistics.median(later - time for time, later in pairwise(times))
    if not MIN_BPM <= round(60 / gap) <= MAX_BPM:
        return (
            f"the beats are {gap:g} s apart, which is not {MIN_BPM} to {MAX_BPM} bpm. "
            "Give every beat, in seconds"
        )
    return None


def checked_beats(name: str, value: Any) -> tuple[GivenBeats, ...]:
    """From themselves, or from the tables that a preset or a score holds."""
    try:
        lists = tuple(_typed(**(x if isinstance(x, dict) else vars(x))) for x in value)
    except (TypeError, ValueError, OverflowError):
        raise WormwayError(f"{name} must be a list of tables of times and numbers.") from None
    if sum(len(each.times) for each in lists) > MAX_BEATS:
        raise WormwayError(f"A source may be given {MAX_BEATS} beats in all. Use fewer files.")
    if fault := next(filter(None, map(fault_of, lists)), None):
        raise WormwayError(f"{name}: {fault}.")
    return lists


def _typed(times: Any, numbers: Any, file: Any = "", goes_on: Any = False) -> GivenBeats:
    return GivenBeats(tuple(map(float, times)), tuple(map(int, numbers)), str(file), bool(goes_on))
