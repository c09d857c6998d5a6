"""The files that a page deals in: those dropped on it, and the presets at hand."""

import asyncio
import hashlib
import os
import re
import tempfile
from pathlib import Path

from aiohttp import StreamReader, web

from wormway_analysis.folders import cache_folder

_CHUNK_BYTES = 1 << 20
_LONGEST_NAME_BYTES = 200
_UNFIT = re.compile(r'[\x00-\x1f/\\:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f/]")
_PRESET_HEADING = re.compile(rb"""^\s*format\s*=\s*["']wormway preset["']""", re.I | re.M)
_HEADING_BYTES = 4096


def dropped_folder() -> Path:
    return cache_folder("dropped")


async def receive_drop(request: web.Request) -> web.Response:
    """A browser gives no path, so the file is kept, by its content, for presets to refer to."""
    name = _UNFIT.sub("_", request.query.get("name", "")).strip(". ") or "dropped"
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    try:
        return web.json_response({"path": str(await _keep(request.content, name))})
    except OSError as error:
        return web.json_response({"failure": f"{name} can't be kept: {error.strerror}"})


def presets_in(folder: Path) -> list[str]:
    return sorted((path.stem for path in folder.glob("*.toml") if _is_preset(path)), key=str.lower)


async def _keep(content: StreamReader, name: str) -> Path:
    digest = hashlib.sha256()
    with tempfile.TemporaryDirectory(dir=dropped_folder()) as aside:
        with (draft := Path(aside) / name).open("wb") as file:
            async for chunk in content.iter_chunked(_CHUNK_BYTES):
                digest.update(chunk)
                await asyncio.to_thread(file.write, chunk)
        (folder := dropped_folder() / digest.hexdigest()[:16]).mkdir(exist_ok=True)
        return draft.replace(folder / name)


def _is_preset(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_PRESET_HEADING.search(file.read(_HEADING_BYTES)))
    except OSError:
        return False
