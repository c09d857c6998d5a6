"""Files of beats: a line for each beat, Audacity's labels, or a MIDI file."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.time_tables import Row, number_in, read_table
from wormway_analysis.snapshot.given_beats import (
    UNNUMBERED,
    GivenBeats,
    fault_of,
    file_keys,
    time_fault,
)
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.tempo_maps import is_midi, read_tempo_map

MAX_BYTES = 1 << 22

_TIME = ("time", "times", "seconds", "sec", "start", "onset")
_NUMBER = ("beat", "number", "position", "count", "label", "name")
_BAR_AND_BEAT = re.compile(r"\d+[.:|]([1-9]\d?)")
# A label's frequency range; or a comment, but not a spreadsheet's error such as #REF!
_REMARK = re.compile(r"\\|#(?!N/A|[A-Z/0]+[!?])")
_NUMBERS = range(1, MAX_BEATS_PER_BAR + 1)
_LONGEST_UNMARKED_BAR = 7


def read_beats(path: str | os.PathLike[str]) -> GivenBeats:
    beats = read_tempo_map(path) if is_midi(path) else _read_text(path)
    if fault := fault_of(beats):
        raise WormwayError(f"{path}: {fault}.")
    return beats


def sidecar_of(recording: str | os.PathLike[str]) -> str:
    return f"{os.path.splitext(recording)[0]}.beats"  # noqa: PTH122 (a Path for each is slow)


def with_sidecars(settings: Settings, recordings: Sequence[str]) -> Settings:
    """A file's sidecar wins over the copy that a preset has kept. `--beats` wins over both."""
    kept = {each.file: each for each in settings.beats}
    if "" in kept:
        return settings
    keys = file_keys(recordings)
    for key, path in zip(keys, map(sidecar_of, recordings), strict=True):
        if not os.path.isfile(path):  # noqa: PTH113
            continue
        if settings.bpm is not None:
            warn(f"{path} is not used, because the bpm is given.")
            return settings
        kept[key] = replace(read_beats(path), file=key)
    return replace(settings, beats=tuple(kept[key] for key in keys if key in kept))


def _read_text(path: str | os.PathLike[str]) -> GivenBeats:
    table = read_table(path, _TIME, MAX_BYTES)
    rows = [row for row in table.rows if not _REMARK.match("".join(row.cells))]
    first = table.column(*_TIME)
    if first is None:
        first = min((next(n for n, x in enumerate(row.cells) if x) for row in rows), default=0)
    times = _times(rows, first)
    titled = (table.columns.get(name, first) for name in _NUMBER)
    column = next((each for each in titled if each != first), first + 1)
    are_labels = _are_ends(_cells(rows, first + 1), times)
    cells = _cells(rows, column + (are_labels and column == first + 1))
    counts = [_BAR_AND_BEAT.fullmatch(cell) for cell in cells]
    if all(counts):
        cells = [count[1] for count in counts if count]
    numbers = _in_names(cells) if are_labels else map(_number, rows, cells)
    return GivenBeats(tuple(times), tuple(numbers))


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    return ["".join(row.cells[column : column + 1]) for row in rows]


def _times(rows: Sequence[Row], column: int) -> list[float]:
    times = list[float]()
    for row, cell in zip(rows, _cells(rows, column), strict=True):
        if (time := number_in(cell)) is None:
            raise WormwayError(
                f"{row.where}: {cell[:20]!r} is not a time in seconds. "
                "Write a line for each beat, such as 1.25, or 1.25 3 for the third of a bar."
            )
        if fault := time_fault(time, times[-1] if times else None):
            raise WormwayError(f"{row.where}: {fault}.")
        times.append(time)
    return times


def _are_ends(cells: Sequence[str], starts: Sequence[float]) -> bool:
    """Whether they are the ends of labels, and not numbers in the bar."""
    ends = [end for end in map(number_in, cells) if end is not None]
    if len(ends) < len(starts) or any(e < s for s, e in zip(starts, ends, strict=True)):
        return False
    return ends == starts or ends[:-1] == starts[1:] or any(end not in _NUMBERS for end in ends)


def _number(row: Row, cell: str) -> int:
    if not cell or _REMARK.match(cell):
        return UNNUMBERED
    if (number := number_in(cell)) is None or number not in _NUMBERS:
        raise WormwayError(
            f"{row.where}: {cell[:20]!r} is not a beat's number in its bar. "
            f"Give one from 1 to {MAX_BEATS_PER_BAR}, or none."
        )
    return int(number)


def _in_names(names: Sequence[str]) -> list[int]:
    """A label may be called anything, and editors number them straight through."""
    wholes = (re.fullmatch(r"(\d{1,9})([.,]0+)?", name) for name in names)
    numbers = [int(whole[1]) if whole else UNNUMBERED for whole in wholes]
    named = [number for number in numbers if number]
    is_serial = len(named) > _LONGEST_UNMARKED_BAR and named == sorted(set(named))
    if is_serial or max(named, default=0) > MAX_BEATS_PER_BAR:
        return [UNNUMBERED] * len(names)
    return numbers
