"""Scores: plain text, with one timed message on each line.

    #: seed 7
    2.5 /wormway/threshold 0.3    # a comment
    4   /wormway/2/load "old ring.wav"

A line that begins with `#:` says how the performance was started.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from wormway.control.callers import PREFIX
from wormway.files.chosen_settings import settings_in
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.namespace.table import Table
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.migrations import Migrations, check_version, migrated
from wormway_analysis.base.text import read_text
from wormway_analysis.snapshot.settings import Settings

MIGRATIONS: Migrations[list[str]] = ()  # of the words of one message
ROUND_TRIP = "round_trip"  # the device's, in samples
HEADINGS = (
    "version",
    "logged",
    "source",
    "input",
    "seed",
    "sample_rate",
    "channels",
    "analysis",
    ROUND_TRIP,
)
SWAP = "swap"  # after `#:`, below the lines of a log that were built together

# Quotes keep spaces and # in a word, and are doubled within it. A backslash is just a backslash.
_PIECES = re.compile(
    r'(?P<end>\n|\Z)|"(?P<quoted>(?:[^"]|"")*)"(?!\S)|(?P<word>#:|[^\s#]\S*)|#.*|\s'
)
_PLAIN = re.compile(r'[^\s"#][^\s"]*')


@dataclass(frozen=True, slots=True)
class Entry:
    seconds: float
    name: str
    arguments: Sequence[object]
    line: int
    ends_a_swap: bool = False


@dataclass
class Score:
    path: Path
    entries: list[Entry] = field(default_factory=list)  # in order of time
    headings: dict[str, list[str]] = field(default_factory=dict)

    @property
    def end(self) -> float:
        """The time of its `quit`, or else of its last line."""
        quits = (entry.seconds for entry in self.entries if entry.name == "quit")
        return next(quits, self.entries[-1].seconds if self.entries else 0.0)

    def heading(self, name: str) -> str | None:
        return self.headings[name][-1] if name in self.headings else None

    def files(self, heading: str) -> list[str]:
        return [self.found(name) for name in self.headings.get(heading, ())]

    def found(self, name: str) -> str:
        """A file that it names: the one beside it, if there is one."""
        beside = self.path.parent / name
        return str(beside) if os.path.lexists(beside) else name

    @property
    def settings(self) -> Settings:
        try:
            return settings_in(self.heading("analysis") or "{}")
        except WormwayError as error:
            raise WormwayError(f"{self.path}: {error}") from None


def read_score(path: Path, table: Table) -> Score:
    score, version = Score(path), 1
    for line, words in _lines(read_text(path)):
        try:
            if words == ["#:", SWAP]:
                score.entries[-1:] = [replace(e, ends_a_swap=True) for e in score.entries[-1:]]
            elif words[0] == "#:":
                _add_heading(score, words[1:])
                version = values.whole("the version", score.heading("version") or 1, 1, 2**31)
                check_version(version, MIGRATIONS)
            else:
                score.entries.append(_entry(migrated(words, version, MIGRATIONS), line, table))
        except WormwayError as error:
            raise WormwayError(f"{path}, line {line}: {error}") from None
    if not score.entries:
        warn(f"The score {path} holds no messages, so it changes nothing.")
    score.entries.sort(key=lambda entry: entry.seconds)
    return score


def words_in(text: str) -> list[str]:
    return [word for _, words in _lines(text) for word in words]


def as_words(*arguments: float | str) -> str:
    """What `words_in` reads back, to the last digit."""
    texts = map(str, arguments)
    return " ".join(t if _PLAIN.fullmatch(t) else '"' + t.replace('"', '""') + '"' for t in texts)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    line, words = 1, list[str]()
    for piece in _PIECES.finditer(text):
        if piece["end"] is not None and words:
            yield line, words
            words = []
        elif piece["quoted"] is not None:
            words.append(piece["quoted"].replace('""', '"'))
        elif piece["word"]:
            words.append(piece["word"])
        line += piece[0].count("\n")


def _add_heading(score: Score, words: Sequence[str]) -> None:
    name, value = words[0].lower() if words else "", " ".join(words[1:])
    if name not in HEADINGS:
        raise values.unknown("heading", name, HEADINGS, f"choose from {', '.join(HEADINGS)}")
    score.headings.setdefault(name, []).append(value)


def _entry(words: Sequence[str], line: int, table: Table) -> Entry:
    if len(words) < 2:
        raise WormwayError(f"a line is a time and a message, such as 2.5 {PREFIX}gain -6")
    seconds = values.number("the time", words[0], 0, MAX_SECONDS, "s")
    name = f"/{words[1].lower().removeprefix('/')}".removeprefix(PREFIX).removeprefix("/")
    target = route_of(name, table).addresses[0].target
    if isinstance(target, Command) and target.is_for_clients:
        raise WormwayError(f"{target.name} has no one to answer in a score")
    return Entry(seconds, name, words[2:], line)
