"""The cache's folder: the names of its entries, and its limit.

An entry appears by a rename and is checked whenever it is opened, so processes need no lock.
"""

import contextlib
import errno
import functools
import hashlib
import json
import math
import os
import re
import secrets
import shutil
import time
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.folders import cache_folder
from wormway_analysis.base.output import UNFINISHED_SUFFIX
from wormway_analysis.snapshot.settings import Settings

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


def name_for(*key: object) -> str:
    """Of a small entry, under this code."""
    digest = hashlib.sha256(repr((_code_digest(), *key)).encode()).hexdigest()
    return f"{digest[: 2 * _HALF_NAME]}.wormway-cache"


def path_for(*key: object) -> Path:
    return _folder() / name_for(*key)


def put(path: Path, content: bytes | memoryview) -> bool:
    """Write a small entry, and say whether that worked."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}{UNFINISHED_SUFFIX}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        return False
    return True


def touch(path: str | Path) -> bool:
    """Mark an entry as used, since access times are often not kept. Says whether it is there."""
    try:
        os.utime(path)
    except OSError as error:
        return isinstance(error, PermissionError) or error.errno == errno.EROFS
    return True


def relatives(entry: Path) -> list[Path]:
    """Those that differ from it only in their units, the latest first."""
    found = _found(entry.parent, re.compile(f"(?={entry.name[:_HALF_NAME]}){_ENTRY.pattern}"))
    return [entry.with_name(name) for name in sorted(found, key=lambda x: -found[x].st_mtime_ns)]


def supersede(entry: Path, *origin: object) -> None:
    """Delete the entry that this origin had before, such as a folder that has since changed."""
    pointer = path_for(*origin)
    with contextlib.suppress(OSError, ValueError):
        before = pointer.read_text(encoding="ascii")
        if before != entry.name and _ENTRY.fullmatch(before):
            entry.with_name(before).unlink()
    put(pointer, entry.name.encode())


def make_room(spared: Collection[str]) -> None:
    """Keep to the limit, but delete no entry that has one of these names."""
    _trim(_folder(), _limit(), spared)


def _trim(folder: Path, limit: int, spared: Collection[str] = ()) -> None:
    """Delete the least recently used entries, and what killed processes have left."""
    found = _found(folder, re.compile(f"{_ENTRY.pattern}|{_UNFINISHED.pattern}"))
    for name in [name for name in found if name.startswith(".")]:
        if time.time() - found.pop(name).st_mtime > _ABANDONED_SECONDS:
            shutil.rmtree(folder / name, ignore_errors=True)
            with contextlib.suppress(OSError):
                (folder / name).unlink()
    total = sum(status.st_size for status in found.values())
    for name in sorted(found, key=lambda name: found[name].st_mtime_ns):
        if (total > limit or not limit) and name not in spared:
            with contextlib.suppress(OSError):  # Windows keeps a file that is being read
                (folder / name).unlink(missing_ok=True)
                total -= found[name].st_size


def _found(folder: Path, pattern: re.Pattern[str]) -> dict[str, os.stat_result]:
    found = {}
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in (each for each in entries if pattern.fullmatch(each.name)):
            with contextlib.suppress(FileNotFoundError):  # another process was quicker
                found[entry.name] = entry.stat(follow_symlinks=False)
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
