"""The TOML files that people edit: read in any letter case, with the line of each mistake."""

import bisect
import contextlib
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from wormway.files.dropped import pin_drops
from wormway.files.paths import Paths
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.migrations import Migrations, latest_version, migrated
from wormway_analysis.base.output import written_whole
from wormway_analysis.base.text import read_text

SUFFIX = ".toml"
MAX_BYTES = 1 << 26

Toml = dict[str, Any]
Place = tuple[str | int, ...]  # the keys and indices that lead to a value

_TRUTH = re.compile(r"^([^=#\n]*=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_NO_BREAK_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u202f]""")
_ADVICE = {
    r"=[\s\[]*[\u2018-\u201e]": "use straight quotes, not curly ones",
    r"=\s*[-+]?\d*,\d": "write a decimal point, not a comma",
    r'=.*"[^"]*\\': "put a path that has backslashes in single quotes",
    r"^\s*\w+/": "put a name that has a slash in quotes",
    r"=\s*[A-Za-z/]": "put text in quotes",
}


@dataclass(frozen=True)
class Kind:
    name: str
    sections: tuple[str, ...]
    migrations: Migrations[Toml] = ()

    @property
    def heading(self) -> Toml:
        return {"format": f"wormway {self.name}", "version": latest_version(self.migrations)}


class _Placed(WormwayError):
    """It names its line already."""


class Document:
    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.text = path, _text_of(path)
        try:
            self._top = _parsed(self.text)
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(error, kind) from None
        except RecursionError:
            raise WormwayError(f"{path} is nested too deeply for a {kind.name} file") from None
        except ValueError as error:
            raise WormwayError(f"{path} can't be read as a {kind.name} file: {error}") from None
        if str(self._top.get("format")).lower().split() != ["wormway", kind.name]:
            cause = "is not" if self.text.strip() else "is empty, and so not"
            raise WormwayError(
                f'{path} {cause} a {kind.name} file, which begins format = "wormway {kind.name}"'
            )
        with self.at("version"):
            version = values.whole("the version", self._top.get("version", 1), 1, 2**31)
            self._top = migrated(self._top, version, kind.migrations)
        self.table(known=(*kind.heading, *kind.sections))
        pin_drops(path, self.text)

    @contextlib.contextmanager
    def at(self, *place: str | int) -> Iterator[Any]:
        """The value there, or None. An error in the block is given its line."""
        try:
            yield _found(self._top, place)
        except _Placed:
            raise
        except WormwayError as error:
            raise _Placed(f"{self.path}, line {self.line_of(place)}: {error}") from None

    def table(self, *place: str | int, known: Collection[str] | None = None) -> Toml:
        """Empty if it is left out."""
        with self.at(*place) as table:
            if not isinstance(table, dict | None):
                raise WormwayError(f"a table of names is wanted, not {values.shown(table)}")
        for name in table or ():
            if known is not None and name not in known:
                with self.at(*place, name):
                    raise values.unknown("name", name, known, f"choose from {', '.join(known)}")
        return table or {}

    def items(self, *place: str | int) -> list[Any]:
        """One value stands for a list of one."""
        found = _found(self._top, place)
        return found if isinstance(found, list) else [] if found is None else [found]

    def editable(self) -> tomlkit.TOMLDocument:
        """With its comments and layout. That is ten times slower to read than the values alone."""
        return tomlkit.parse(_mended(self.text).removesuffix("\n") + "\n")

    def as_typed(self, *place: str | int) -> str:
        """The items of a list there, with the commas and spaces that were typed between them."""
        rest = "\n".join(self.text.split("\n")[self.line_of(place) - 1 :])
        found = re.search(rf"""{place[-1]}["']?\s*=\s*\[([^\]]*)""", rest, re.IGNORECASE)
        return re.sub("#.*", "", found[1]) if found else ""

    def line_of(self, place: Place) -> int:
        """tomllib keeps no lines, so find the shortest beginning of the text that holds it."""
        lines = self.text.split("\n")
        while _found(self._top, place) is None:
            place = place[:-1]

        def holds_it(count: int) -> bool:
            for end in range(count, len(lines)):  # a value may go on for more lines
                with contextlib.suppress(tomllib.TOMLDecodeError):
                    return _found(_parsed("\n".join(lines[:end])), place) is not None
            return True

        return bisect.bisect_left(range(1, len(lines)), True, key=holds_it) + 1

    def _syntax_error(self, error: Exception, kind: Kind) -> WormwayError:
        lines = self.text.split("\n")
        cause, _, where = str(error).partition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(lines)
        advice = (text for sign, text in _ADVICE.items() if re.search(sign, lines[number - 1]))
        remedy = next(advice, f"a {kind.name} file is TOML")
        return WormwayError(f"{self.path}, line {number}: {cause[0].lower()}{cause[1:]}; {remedy}")


def to_read(paths: Paths, name: str) -> Path:
    """The file of a name whose suffix may be left out."""
    as_given, whole = paths.to_read(name), paths.to_read(_with_suffix(name))
    return Path(as_given if os.path.isfile(as_given) and not os.path.lexists(whole) else whole)  # noqa: PTH113 (pathlib's can raise)


def to_write(paths: Paths, name: str) -> Path:
    return paths.to_write(_with_suffix(name))


def is_blank(path: Path) -> bool:
    """Whether it is missing, or holds nothing but white space."""
    try:
        return not path.exists() or not _text_of(path).strip()
    except (OSError, WormwayError):
        return False  # reading it will say why


def existing(path: Path, kind: Kind) -> Document | None:
    """What a write would replace. Raises if that is anything but a file of this kind."""
    if is_blank(path):
        return None
    try:
        return Document(path, kind)
    except WormwayError as error:
        raise WormwayError(f"{error}. It is left as it is; mend it, or use another name") from None


def write_text(path: Path, text: str) -> None:
    """Whole or not at all, even if the power fails."""
    pin_drops(path, text)
    with written_whole(path) as draft, draft.open("wb") as file:
        file.write(text.encode(errors="surrogateescape"))
        file.flush()
        os.fsync(file.fileno())


def _with_suffix(name: str) -> str:
    return name if name.lower().endswith(SUFFIX) or not name.strip() else name + SUFFIX


def _text_of(path: Path) -> str:
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110 (a pipe would never end)
        raise WormwayError(f"{path} is not an ordinary file")
    with contextlib.suppress(OSError):  # reading it will say why
        if path.stat().st_size > MAX_BYTES:
            raise WormwayError(f"{path} is too large: the limit is {MAX_BYTES >> 20} MiB")
    return read_text(path)


def _parsed(text: str) -> Toml:
    table: Toml = _lowered(tomllib.loads(_mended(text)))
    return table


def _mended(text: str) -> str:
    text = _NO_BREAK_SPACE.sub(lambda m: m[1] or " ", text)  # as pasted from a web page
    return _TRUTH.sub(lambda m: m[1] + m[2].lower(), text)


def _lowered(value: Any) -> Any:
    if isinstance(value, list):
        return [_lowered(item) for item in value]
    if not isinstance(value, dict):
        return value
    table: Toml = {}
    for name, item in value.items():
        name, item = name.strip().lower(), _lowered(item)
        table[name] = _joined(name, table[name], item) if name in table else item
    return table


def _joined(name: str, first: Any, second: Any) -> Any:
    """`[Player.1]` and `[player.2]` are parts of one table."""
    if isinstance(first, dict) and isinstance(second, dict):
        shared = first.keys() & second.keys()
        return first | second | {key: _joined(key, first[key], second[key]) for key in shared}
    if isinstance(first, list) and isinstance(second, list) and dict in map(type, first):
        return first + second
    raise ValueError(f"{name} is given twice")


def _found(value: Any, place: Place) -> Any:
    for step in place:
        if isinstance(step, int):
            items = value if isinstance(value, list) else [value]
            value = items[step] if step < len(items) else None
        else:
            value = value.get(step) if isinstance(value, dict) else None
    return value
