"""Text files with a time on each line, as an editor, Audacity or a spreadsheet saves them."""

import csv
import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.text import read_text

Cells = list[str]

_LOOKED_AT = 1000  # lines, to find what parts the cells
_SPACES = " "
_BEGINS_AS_A_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_TIME_AND_SPACE = re.compile(r"\s*[\d.,]+[^\S\t]+\S")
_DECIMAL_COMMA = re.compile(r"\s*\d+,\d+(\s.*)?")
_TWO_WHOLE_NUMBERS = re.compile(r"\s*(0|[1-9]\d*),([1-9]\d*)\s*")
_HEADING = re.compile(r"[^\W\d]+")
_OTHER_UNITS = {"ms", "msec", "milliseconds", "samples", "frames", "min", "minutes"}


@dataclass(frozen=True)
class Row:
    where: str  # its file and line
    cells: Cells  # without the empty ones at its end


@dataclass(frozen=True)
class TimeTable:
    rows: list[Row]
    columns: dict[str, int]  # those that a title row names, by the words of their titles

    def column(self, *names: str) -> int | None:
        return next((self.columns[name] for name in names if name in self.columns), None)


def read_table(
    path: str | os.PathLike[str], time_names: Sequence[str], most_bytes: int
) -> TimeTable:
    """Cells are parted by tabs, semicolons, commas or spaces, and may be in quotes.

    Titles above the first row of numbers are left out. One that has any of `time_names` names
    the columns.
    """
    lines = read_text(path, most_bytes).split("\n")
    delimiter = _delimiter(lines[:_LOOKED_AT], path, time_names)
    rows, titles = list[Row](), Cells()
    for number, cells in _cells(lines, delimiter, path):
        row = Row(f"{path}, line {number}", cells)
        if rows or _is_of_numbers(cells):
            if delimiter == "," and len(cells) > max(len(titles), 3):
                _check_commas(row)
            rows.append(row)
        elif _names_columns(cells, time_names):
            titles = cells
            _check_units(row, time_names)
    words = [(word, index) for index, title in enumerate(titles) for word in _words(title)]
    return TimeTable(rows, dict(reversed(words)))


def number_in(cell: str) -> float | None:
    """With a decimal point or comma."""
    try:
        number = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _delimiter(
    lines: Sequence[str], path: str | os.PathLike[str], time_names: Sequence[str]
) -> str:
    for delimiter in "\t;,":
        for line in lines:
            cells = _split(line, delimiter) if delimiter in line else []
            if len(cells) < 2 or (delimiter == "," and _DECIMAL_COMMA.fullmatch(line)):
                continue
            if number_in(cells[0]) is not None or _is_a_heading(cells, time_names):
                return delimiter
    timed = [line for line in lines if _BEGINS_AS_A_NUMBER.match(line.strip())]
    pairs = [_TWO_WHOLE_NUMBERS.fullmatch(line) for line in timed]
    if pairs and all(pair and float(pair[1]) <= float(pair[2]) for pair in pairs):
        raise WormwayError(
            f"{path}: {timed[0].strip()[:20]!r} could be one number or two. "
            "Write a decimal point, not a comma, or put a tab between numbers."
        )
    return _SPACES


def _cells(
    lines: Sequence[str], delimiter: str, path: str | os.PathLike[str]
) -> Iterator[tuple[int, Cells]]:
    """Of each row that has any, with its line."""
    reader, number = None, 1
    # Only there may a cell run on: Audacity writes a name as it is, even with one quote.
    if delimiter in ";,":
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader or (_split(line, delimiter) for line in lines):
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
            number = (reader.line_num if reader else number) + 1
    except csv.Error:
        raise WormwayError(
            f"{path}, line {number}: a quote is not closed at its cell's end."
        ) from None


def _split(line: str, delimiter: str) -> Cells:
    # Among lines with tabs, some may have been typed by hand.
    if delimiter == _SPACES or (delimiter == "\t" and _TIME_AND_SPACE.match(line)):
        words = [word.strip('"') for word in line.split()]
        numbers = list(itertools.takewhile(lambda word: number_in(word) is not None, words))
        return [*numbers, " ".join(words[len(numbers) :])]
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter), [])


def _is_of_numbers(cells: Cells) -> bool:
    """Even with a slip in it, so that it isn't passed over as a title."""
    begins_so = _BEGINS_AS_A_NUMBER.match(next(filter(None, cells)))
    return bool(begins_so) or any(number_in(cell) is not None for cell in cells)


def _names_columns(cells: Cells, time_names: Sequence[str]) -> bool:
    return len(cells) > 1 and any(word in time_names for cell in cells for word in _words(cell))


def _is_a_heading(cells: Cells, time_names: Sequence[str]) -> bool:
    return _names_columns(cells, time_names) and not _is_of_numbers(cells)


def _words(title: str) -> list[str]:
    return _HEADING.findall(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", title).lower())


def _check_units(titles: Row, time_names: Sequence[str]) -> None:
    for title in titles.cells:
        if (words := {*_words(title)}) & _OTHER_UNITS and words & {*time_names}:
            raise WormwayError(
                f"{titles.where}: {title[:40]!r} is not in seconds, as times must be."
            )


def _check_commas(row: Row) -> None:
    if all(cell.isdecimal() for cell in row.cells[:3]):
        raise WormwayError(
            f"{row.where}: {','.join(row.cells[:2])[:20]!r} could be one number or two. "
            "Write a decimal point, not a comma, or add a row that names the columns."
        )
