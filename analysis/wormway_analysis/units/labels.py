"""Label files, as Audacity's: on each line a start, an end and a name."""

import os

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.time_tables import Row, TimeTable, number_in, read_table

MAX_BYTES = 1 << 26
REMEDY = "Export the labels from Audacity as text."

_START = ("start", "begin", "onset", "from", "time", "position")
_END = ("end", "stop", "offset", "to")
_LENGTH = ("duration", "length")


def read_labels(path: str | os.PathLike[str]) -> tuple[tuple[float, float], ...]:
    """Each label's start and end in seconds, in order of time. A point's two are equal."""
    table = read_table(path, _START, MAX_BYTES)
    # A backslash begins the frequency range of the label above.
    rows = (row for row in table.rows if not "".join(row.cells).startswith("\\"))
    labels = {_by_title(row, table) if table.columns else _by_place(row) for row in rows}
    if not labels:
        raise WormwayError(f"{path} holds no labels. {REMEDY}")
    return tuple(sorted(labels))


def _by_title(row: Row, table: TimeTable) -> tuple[float, float]:
    first, second, length = (
        "" if column is None or column >= len(row.cells) else row.cells[column]
        for column in (table.column(*names) for names in (_START, _END, _LENGTH))
    )
    if table.column(*_START) == 0 and table.column(*_END, *_LENGTH) is None:
        return _by_place(row)  # its end may go by another title
    start = _seconds(row, first)
    if second or not length:
        return _checked(row, start, _seconds(row, second or first))
    return _checked(row, start, start + _seconds(row, length))


def _by_place(row: Row) -> tuple[float, float]:
    indent = next(index for index, cell in enumerate(row.cells) if cell)
    first, second, *rest = [*row.cells[indent:], ""]
    start = _seconds(row, first)
    # Old versions write a point as its time and its name; with three columns, it is a slip.
    if second and (any(rest) or number_in(second) is not None):
        return _checked(row, start, _seconds(row, second))
    return _checked(row, _seconds(row, "") if indent and second else start, start)


def _seconds(row: Row, cell: str) -> float:
    if (seconds := number_in(cell)) is None:
        cause = f"{cell[:20]!r} is not a time in seconds" if cell else "the start is missing"
        raise WormwayError(f"{row.where}: {cause}. {REMEDY}")
    return seconds


def _checked(row: Row, start: float, end: float) -> tuple[float, float]:
    if not 0 <= start <= end:
        raise WormwayError(
            f"{row.where}: the label runs from {start:g} to {end:g} s. "
            "It must start at 0 or later, and not end before it starts."
        )
    return start, end
