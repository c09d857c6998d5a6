"""Files dropped on the page. A browser gives no path, so a copy is kept for presets to name."""

import asyncio
import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path

from aiohttp import StreamReader, web

from wormway.control.host import Host
from wormway.features.capture.captures import Captures
from wormway.files.documents import MAX_BYTES, SUFFIX
from wormway.files.dropped import DIGITS, dropped_folder, is_pinned, pin_drops
from wormway.spec.common import TARGET
from wormway.spec.limits import MAX_PLAYERS
from wormway.web.clients import ask
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.text import read_text

LARGEST_DROP = 4_000_000_000  # bytes

_MOST_KEPT = 8_000_000_000
_CHUNK_BYTES = 1 << 20
_LONGEST_NAME_BYTES = 200
_UNFIT = re.compile(r'[\x00-\x1f/\\:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f/]")
_DRAFT = ".arriving-"
_ABANDONED_SECONDS = 86_400


async def receive_drop(host: Host, workdir: Path, request: web.Request) -> web.Response:
    name = _UNFIT.sub("_", request.query.get("name", "")).strip(". ") or "dropped"
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    try:
        path = await _keep(request.content, name)
    except OSError as error:
        return web.json_response({"failure": f"{name} can't be kept: {error.strerror}"})
    except WormwayError as error:
        return web.json_response({"failure": str(error)})
    in_use = await ask(host, lambda: list(_in_use(host)))
    spared = {Path(each).parent for each in (str(path), *in_use)}
    await asyncio.to_thread(_prune, spared, workdir)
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
        (folder := dropped_folder() / digest.hexdigest()[:DIGITS]).mkdir(exist_ok=True)
        if not (path := folder / name).exists():  # Windows replaces no file that is being read
            draft.replace(path)
        os.utime(folder)
        return path


def _in_use(host: Host) -> Iterator[str]:
    """All that a preset could come to name."""
    for player in range(MAX_PLAYERS):
        yield str(host.state.get(player, TARGET.name))
        for recording in host.feature(Captures).sources(player):
            yield from recording.paths


def _prune(spared: Collection[Path], workdir: Path) -> None:
    """Delete the copies that were dropped longest ago, and what killed processes have left."""
    for document in filter(Path.is_file, workdir.glob(f"*{SUFFIX}")):  # any may have been copied
        with contextlib.suppress(WormwayError):
            pin_drops(document, read_text(document, MAX_BYTES))
    copies = []
    for folder in dropped_folder().iterdir():
        with contextlib.suppress(OSError):  # another process may be quicker
            age = time.time() - folder.lstat().st_mtime
            if re.fullmatch(f"[0-9a-f]{{{DIGITS}}}", folder.name) and not is_pinned(folder):
                copies.append((age, sum(each.lstat().st_size for each in folder.iterdir()), folder))
            elif folder.name.startswith(_DRAFT) and age > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
    total = sum(size for _, size, _ in copies)
    for _, size, folder in sorted(copies, reverse=True):
        if total > _MOST_KEPT and folder not in spared:
            shutil.rmtree(folder, ignore_errors=True)
            total -= size
