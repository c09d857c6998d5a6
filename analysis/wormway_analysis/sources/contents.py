"""What identifies a file's content: a hash of it, which is taken again only if the file changes."""

import contextlib
import hashlib
import json
import os
import stat
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.sources import cache

_SETTLED_SECONDS = 3  # some disks keep times so coarsely that a second change may not show


class Content(NamedTuple):
    digest: str
    size: int = 0
    stamp: str = ""  # when the digest was taken


def contents_of(names: Sequence[str], index: Path | None = None) -> list[Content]:
    """`index` is an entry of the cache that holds the digests of the last time, by stamp."""
    known: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        known = dict(json.loads(index.read_bytes())) if index else {}
    began, statuses = time.time(), list(map(_status, names))
    stamps = list(map(_stamp, names, statuses))
    digests = [known.get(stamp, "") for stamp in stamps]
    unknown = [n for n, digest in enumerate(digests) if not digest]

    def take(chunk: slice) -> None:
        for n in unknown[chunk]:
            digests[n] = _digest(names[n], statuses[n])

    on_all_cores(take, chunks(len(unknown), 64))
    if index and unknown:
        rows = zip(stamps, digests, statuses, strict=True)
        settled = {
            a: b for a, b, x in rows if x and " " not in b and began - x.st_mtime > _SETTLED_SECONDS
        }
        cache.put(index, json.dumps(settled).encode())
    return list(map(Content, digests, (x.st_size if x else 0 for x in statuses), stamps))


def stamp_of(name: str) -> str:
    return _stamp(name, _status(name))


def _status(name: str) -> os.stat_result | None:
    try:
        return os.stat(name)  # noqa: PTH116
    except OSError:
        return None


def _stamp(name: str, x: os.stat_result | None) -> str:
    """An editor may put the time of the last change back, but not that of the status."""
    return f"{name} {x.st_ino} {x.st_size} {x.st_mtime_ns} {x.st_ctime_ns}" if x else name


def _digest(name: str, status: os.stat_result | None) -> str:
    with contextlib.suppress(OSError):
        if status and stat.S_ISREG(status.st_mode):
            with Path(name).open("rb", buffering=0) as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return f"unreadable {name}"  # reading it will say why
