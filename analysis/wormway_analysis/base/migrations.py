"""Bringing a stored file up to today's format, one version at a time.

A format's version is one more than the count of its migrations. So to change a format, add a
migration from the last released version, and keep a file of that version in `tests/released`.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from wormway_analysis.base.errors import WormwayError

T = TypeVar("T")
Migrations = Sequence[Callable[[T], T]]  # the first turns version 1 into version 2


def latest_version(migrations: Migrations[T]) -> int:
    return len(migrations) + 1


def check_version(version: int, migrations: Migrations[T]) -> None:
    if version > latest_version(migrations):
        raise WormwayError(f"it is of version {version}, which needs a newer Wormway")


def migrated(contents: T, version: int, migrations: Migrations[T]) -> T:
    check_version(version, migrations)
    for migrate in migrations[version - 1 :]:
        contents = migrate(contents)
    return contents
