"""Files dropped on the page. A browser gives no path, so a copy is kept for presets to name."""

import asyncio
import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection
from pathlib import Path

from aiohttp import StreamReader, web

from wormway.host.session import Session
from wormway_analysis.errors import WormwayError
from wormway_analysis.folders import cache_folder

LARGEST_DROP = 4_000_000_000  # bytes

_MOST_KEPT = 8_000_000_000
_CHUNK_BYTES = 1 << 20
_LONGEST_NAME_BYTES = 200
_UNFIT = re.compile(r'[\x00-\x1f/\\:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f/]")
_DIGITS = 16  # of its content's hash, which name a copy's folder
_DRAFT = ".arriving-"
_ABANDONED_SECONDS = 86_400


def dropped_folder() -> Path:
    """It moves with the cache of snapshots, unless it can't be made there."""
    if chosen := os.environ.get("WORMWAY_CACHE"):
        with contextlib.suppress(OSError):
            (folder := Path(chosen).expanduser().absolute() / "dropped").mkdir(
                parents=True, exist_ok=True
            )
            return folder
    return cache_folder("dropped")


async def receive_drop(session: Session, request: web.Request) -> web.Response:
    name = _UNFIT.sub("_", request.query.get("name", "")).strip(". ") or "dropped"
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    try:
        path = await _keep(request.content, name)
    except OSError as error:
        return web.json_response({"failure": f"{name} can't be kept: {error.strerror}"})
    except WormwayError as error:
        return web.json_response({"failure": str(error)})
    loaded = [each for built in dict(session.built).values() for each in built.recording.paths]
    await asyncio.to_thread(_prune, {path.parent, *(Path(each).parent for each in loaded)})
    return web.json_response({"path": str(path)})


async def _keep(content: StreamReader, name: str) -> Path:
    digest = hashlib.sha256()
    with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=dropped_folder()) as aside:
        with (draft := Path(aside) / name).open("wb") as file:
            async for chunk in content.iter_chunked(_CHUNK_BYTES):
                if file.tell() + len(chunk) > LARGEST_DROP:
                    raise WormwayError(
                        f"{name} is over {LARGEST_DROP / 1e9:g} GB; load it by its path instead"
                    )
                digest.update(chunk)
                await asyncio.to_thread(file.write, chunk)
        (folder := dropped_folder() / digest.hexdigest()[:_DIGITS]).mkdir(exist_ok=True)
        return draft.replace(folder / name)


def _prune(spared: Collection[Path]) -> None:
    """Delete the copies that were dropped longest ago, and what killed processes have left."""
    copies = []
    for folder in dropped_folder().iterdir():
        with contextlib.suppress(OSError):  # another process may be quicker
            age = time.time() - folder.lstat().st_mtime
            if re.fullmatch(f"[0-9a-f]{{{_DIGITS}}}", folder.name):
                copies.append((age, sum(each.lstat().st_size for each in folder.iterdir()), folder))
            elif folder.name.startswith(_DRAFT) and age > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
    total = sum(size for _, size, _ in copies)
    for _, size, folder in sorted(copies, reverse=True):
        if total > _MOST_KEPT and folder not in spared:
            shutil.rmtree(folder, ignore_errors=True)
            total -= size
