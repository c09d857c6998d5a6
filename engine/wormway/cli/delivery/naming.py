"""Names the files of a batch, and checks that none overwrites another or a source."""

import contextlib
import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from wormway.files.names import absolute
from wormway_analysis.base.errors import WormwayError, warn

_FIELD = re.compile(r"\{(?:(name)|n(?::0(\d)d?)?)\}")


def has_name(pattern: Path) -> bool:
    return "{name}" in str(pattern)


def warn_of_fields(output: Path) -> None:
    """For a single render, whose file has exactly the name that was given."""
    if field := _FIELD.search(str(output)):
        warn(f"{field[0]} stays as it is; only --each and --variations fill it in.")


def filled(pattern: Path, name: str, number: int) -> Path:
    """Fill in `{name}` and `{n}` in one pass, so that all other braces stay as text."""

    def value(field: re.Match[str]) -> str:
        return name if field[1] else str(number).zfill(int(field[2] or 0))

    return Path(_FIELD.sub(value, str(pattern)))


def name_of(source: str) -> str:
    path = Path(absolute(source))
    name = path.name if os.path.isdir(path) else path.stem  # noqa: PTH112
    return name if name.strip(".") else "_"


def distinct_names(sources: Sequence[str]) -> list[str]:
    """The second source of a name gets `-2` after it."""
    names = [name_of(source) for source in sources]
    own, given = set(map(_folded, names)), set()
    for index, name in enumerate(names):
        if _folded(name) in given:
            others = (f"{name}-{number}" for number in itertools.count(2))
            names[index] = next(other for other in others if _folded(other) not in own)
            own.add(_folded(names[index]))
            warn(f"{sources[index]} is called {names[index]}, as another source is {name}.")
        given.add(_folded(names[index]))
    return names


def check_apart(written: Iterable[Path], read: Iterable[str | Path]) -> None:
    sources, taken = {_identity(source): source for source in read}, set()
    for path in written:
        if (identity := _identity(path)) and identity in sources:
            raise WormwayError(
                f"{path} would overwrite the source {sources[identity]}. "
                "Write to a folder outside the sources."
            )
        if (key := _folded(os.path.realpath(path))) in taken:
            raise WormwayError(
                f"{path} would be written twice. Tell the files apart with {{name}} and {{n}}, "
                "as in {name}-{n}" + path.suffix
            )
        taken.add(key)


def make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"{path.parent} can't be made a folder: {error.strerror}. Try another place."
        raise WormwayError(message) from error


def _identity(path: str | Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError, ValueError):
        status = Path(path).stat()
        return status.st_dev, status.st_ino
    return None


def _folded(name: str) -> str:
    """Many file systems take names that differ in case or in Unicode form to be the same."""
    return unicodedata.normalize("NFC", name).casefold()
