"""Snapshots kept on disk, so that a source is analysed once.

An entry appears by a rename and is checked whenever it is opened, so processes need no lock.
"""

import contextlib
import functools
import hashlib
import json
import math
import os
import re
import shutil
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.folders import cache_folder
from wormway_analysis.base.output import UNFINISHED_SUFFIX
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import open_with_notes, save_snapshot

DEFAULT_LIMIT_GB = 8

# Nothing else is ever deleted, so the cache may share a folder with the user's own snapshots.
_ENTRY = re.compile(r"[0-9a-f]{32}\.wormway-cache")
_UNFINISHED = re.compile(rf"\.{_ENTRY.pattern}\.[0-9a-f]+{re.escape(UNFINISHED_SUFFIX)}")
_HALF_NAME = 16
_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class CacheUsage:
    """How full the cache is."""

    folder: Path
    entries: int
    bytes: int
    limit: int  # bytes


def cache_usage() -> CacheUsage:
    """Where the cache is, and what it holds."""
    folder = _folder()
    entries = _found(folder, _ENTRY)
    return CacheUsage(folder, len(entries), sum(s.st_size for s in entries.values()), _limit())


def clear_cache() -> None:
    """Delete every entry. One that is being played plays on."""
    _trim(_folder(), 0)


def entry_for(digests: Iterable[str], settings: Settings) -> Path:
    """Where the snapshot of this content belongs, under these settings and this code.

    The first half of its name ignores the settings of the units, so that its relatives share it.
    """
    _limit()  # a bad value is refused before the work, not after it
    keys = [_code_digest(), asdict(settings.for_frames()), *digests], asdict(settings)
    halves = (hashlib.sha256(json.dumps(key).encode()).hexdigest()[:_HALF_NAME] for key in keys)
    return _folder() / f"{''.join(halves)}.wormway-cache"


def recall(entry: Path) -> tuple[Snapshot, Any] | None:
    """The entry's snapshot and notes, or None if it is missing or damaged."""
    try:
        found = open_with_notes(entry)
    except WormwayError:
        return None
    with contextlib.suppress(OSError):
        os.utime(entry)  # access times are often not kept
    return found


def recall_closest(entry: Path) -> tuple[Snapshot, Any] | None:
    """The entry or, failing that, the latest relative: one that differs only in its units."""
    if recalled := recall(entry):
        return recalled
    found = _found(entry.parent, _ENTRY)
    relatives = [path for path in found if path.name.startswith(entry.name[:_HALF_NAME])]
    relatives.sort(key=lambda path: -found[path].st_mtime_ns)
    return next(filter(None, map(recall, relatives)), None)


def keep(entry: Path, snapshot: Snapshot, notes: Any) -> None:
    """Write an entry, and make room for it. Raises WormwayError where it can't be written."""
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
    save_snapshot(snapshot, entry, notes)
    _trim(entry.parent, _limit(), spare=entry)


def _trim(folder: Path, limit: int, spare: Path | None = None) -> None:
    """Delete the least recently used entries, and what killed processes have left."""
    entries = _found(folder, _ENTRY)
    total = sum(status.st_size for status in entries.values())
    for entry in sorted(entries, key=lambda entry: entries[entry].st_mtime_ns):
        if (total > limit or not limit) and entry != spare:
            with contextlib.suppress(OSError):  # Windows keeps a file that is being read
                entry.unlink(missing_ok=True)
                total -= entries[entry].st_size
    for unfinished, status in _found(folder, _UNFINISHED).items():
        if time.time() - status.st_mtime > _ABANDONED_SECONDS:
            shutil.rmtree(unfinished, ignore_errors=True)


def _found(folder: Path, pattern: re.Pattern[str]) -> dict[Path, os.stat_result]:
    found = {}
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if pattern.fullmatch(path.name):
                with contextlib.suppress(FileNotFoundError):  # another process was quicker
                    found[path] = path.lstat()
    return found


def _folder() -> Path:
    chosen = os.environ.get("WORMWAY_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else cache_folder("snapshots")


def _limit() -> int:
    text = os.environ.get("WORMWAY_CACHE_LIMIT") or str(DEFAULT_LIMIT_GB)
    with contextlib.suppress(ValueError):
        if 0 <= (limit := float(text) * 1e9) < math.inf:
            return round(limit)
    raise WormwayError(f"WORMWAY_CACHE_LIMIT is {text!r}, but must be a number of GB, such as 2.5.")


@functools.cache
def _code_digest() -> str:
    """Any change to the analysis or the format changes this, with no version to remember."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for file in sorted([*package.rglob("*.py"), *package.rglob("*.safetensors")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()
