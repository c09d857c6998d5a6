"""Reading stretches from a label file, as Audacity exports one."""

from pathlib import Path

from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.errors import WormwayError

_SUFFIX = ".txt"
_LARGEST = 1 << 20  # bytes


def names_labels(given: object) -> bool:
    return values.text(given).lower().endswith(_SUFFIX)


def stretches_in(path: str) -> list[float]:
    """The start and end of each label that has a length."""
    file, times = Path(path), list[float]()
    try:
        if not file.is_file() or file.stat().st_size > _LARGEST:
            raise WormwayError(f"{path} is missing, or is no label file")
        text = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise WormwayError(f"{path} can't be read: {error.strerror}") from None
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.replace(",", ".").split()) and words[0] != "\\":  # that gives frequencies
            start, end = (
                values.number(f"{path}, line {number}: a time", word, 0, MAX_SECONDS, "s")
                for word in (*words, "")[:2]
            )
            times += [start, end] * (start != end)
    if not times:
        raise WormwayError(f"{path} has no label with a length; select a stretch before labelling")
    return times
