"""Files dropped on the page. A browser gives no path, so a copy is kept for presets to name."""

import asyncio
import contextlib
import functools
import hashlib
import os
import re
import shutil
import tempfile
import time
import urllib.parse
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from pathlib import Path

from aiohttp import BodyPartReader, web

from wormway.control.host import Host
from wormway.features.capture.captures import Captures
from wormway.files.documents import MAX_BYTES, SUFFIX
from wormway.files.dropped import DIGITS, dropped_folder, is_pinned, pin_drops
from wormway.spec.common import GUIDE, TARGET
from wormway.spec.limits import MAX_PLAYERS
from wormway.web.clients import ask
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.limits import MAX_FILES
from wormway_analysis.base.text import read_text

LARGEST_DROP = 4_000_000_000  # bytes

_MOST_KEPT = 8_000_000_000
_CHUNK_BYTES = 1 << 20
_LONGEST_NAME_BYTES = 200
_UNFIT = re.compile(r'[\x00-\x1f/\\:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f/]")
_DRAFT = ".arriving-"
_ABANDONED_SECONDS = 86_400


Upload = AsyncIterator[tuple[str, Callable[[], Awaitable[bytes]]]]  # each name, and its next chunk


async def receive_drop(host: Host, workdir: Path, request: web.Request) -> web.Response:
    """The body is one file; or a form of several, which become a folder of that name."""
    name = fit_name(request.query.get("name", ""))
    try:
        path = await _keep(_files_in(request, name), name)
    except OSError as error:
        return web.json_response({"failure": f"{name} can't be kept: {error.strerror}"})
    except WormwayError as error:
        return web.json_response({"failure": str(error)})
    in_use = await ask(host, lambda: list(_in_use(host)))
    spared = {Path(each).parent for each in (str(path), *in_use)}
    await asyncio.to_thread(_prune, spared, workdir)
    return web.json_response({"path": str(path)})


def fit_name(name: str) -> str:
    name = _UNFIT.sub("_", name).strip(". ") or "dropped"
    return name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")


async def _files_in(request: web.Request, name: str) -> Upload:
    if request.content_type != "multipart/form-data":
        yield name, request.content.readany
        return
    count = 0
    async for part in await request.multipart():
        if (count := count + 1) > MAX_FILES:
            raise WormwayError(f"{name} holds more than {MAX_FILES} files; use fewer")
        if isinstance(part, BodyPartReader):
            path = map(fit_name, urllib.parse.unquote(part.name or "").split("/"))
            yield "/".join([name, *path]), functools.partial(part.read_chunk, _CHUNK_BYTES)


async def _keep(files: Upload, name: str) -> Path:
    digest, size = hashlib.sha256(), 0
    with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=dropped_folder()) as aside:
        async for inner, read in files:
            digest.update(inner.removeprefix(name).encode())
            (copy := Path(aside, inner)).parent.mkdir(parents=True, exist_ok=True)
            with copy.open("xb") as file:
                while chunk := await read():
                    if (size := size + len(chunk)) > LARGEST_DROP:
                        raise WormwayError(
                            f"{name} is over {LARGEST_DROP / 1e9:g} GB; load it by its path instead"
                        )
                    digest.update(chunk)
                    await asyncio.to_thread(file.write, chunk)
        (folder := dropped_folder() / digest.hexdigest()[:DIGITS]).mkdir(exist_ok=True)
        if not (path := folder / name).exists():  # Windows replaces no file that is being read
            Path(aside, name).replace(path)
        os.utime(folder)
        return path


def _in_use(host: Host) -> Iterator[str]:
    """All that a preset could come to name."""
    for player in range(MAX_PLAYERS):
        yield from (str(host.state.get(player, each.name)) for each in (TARGET, GUIDE))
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
                copies.append(
                    (age, sum(each.lstat().st_size for each in folder.rglob("*")), folder)
                )
            elif folder.name.startswith(_DRAFT) and age > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
    total = sum(size for _, size, _ in copies)
    for _, size, folder in sorted(copies, reverse=True):
        if total > _MOST_KEPT and folder not in spared:
            shutil.rmtree(folder, ignore_errors=True)
            total -= size
