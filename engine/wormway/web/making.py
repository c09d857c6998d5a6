"""Cues, beds and sampler loops for the page. Each is the command line's job, in its own process."""

import asyncio
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from aiohttp import web

from wormway.control.host import Host
from wormway.files.dropped import pin_drops, without_drop_folders
from wormway.namespace.addresses import player_index
from wormway.spec import times, values
from wormway.spec.common import AVOID, BANNED
from wormway.web.clients import ask
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import PROGRESS_LINES
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import save_snapshot

LONGEST_SECONDS = 3600
EDIT_LISTS = ("otio", "rpp", "txt")

_MOST_KEPT = 8  # results
_NICENESS = 10
_TRACE, _SOURCE, _FAILURE = ".trace", ".source.wormway", "wormway: "


@dataclass(frozen=True)
class _Subject:
    snapshot: Snapshot
    name: str
    avoided: list[float]
    banned: list[float]


class Maker:
    def __init__(self, host: Host) -> None:
        self._host, self._made = host, dict[str, Path]()
        self._root: Path | None = None

    async def make(self, request: web.Request) -> web.StreamResponse:
        """Lines of JSON: its progress, and last its files or its failure. Hanging up cancels it."""
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})

        async def tell(**news: object) -> None:
            await response.write(f"{json.dumps(news)}\n".encode())

        await response.prepare(request)
        self._root = self._root or Path(tempfile.mkdtemp(prefix="wormway-"))
        (folder := self._root / secrets.token_hex(8)).mkdir()
        try:
            player = player_index(request.match_info["player"])
            subject = await ask(self._host, lambda: self._subject(player))
            words = list(_words(request.match_info["kind"], subject, await request.json()))
            await asyncio.to_thread(save_snapshot, subject.snapshot, folder / _SOURCE)
            notes = await _run(words, folder, tell)
            await tell(notes=notes, **self._keep(folder))
        except (WormwayError, OSError, ValueError) as error:
            await tell(failure=without_drop_folders(str(error)))
        finally:
            if folder.name not in self._made:
                shutil.rmtree(folder, ignore_errors=True)
        return response

    async def download(self, request: web.Request) -> web.StreamResponse:
        folder = self._made.get(request.match_info["job"])
        for file in _files_in(folder) if folder else ():
            if file.name == request.match_info["name"]:
                return web.FileResponse(file, headers={"Content-Disposition": "attachment"})
        raise web.HTTPNotFound(text="That file has gone. Make it again.")

    async def close(self, _site: web.Application) -> None:
        if self._root:
            shutil.rmtree(self._root, ignore_errors=True)

    def _subject(self, player: int) -> _Subject:
        recording, state = self._host.players.loaded(player), self._host.state
        lists = (state.get(player, each.name) for each in (AVOID, BANNED))
        avoided, banned = ([*map(float, x)] if isinstance(x, tuple) else [] for x in lists)
        name = PurePath(recording.names[0]).stem.strip("<>. ") or "source"
        return _Subject(recording.snapshot, name, avoided, banned)

    def _keep(self, folder: Path) -> dict[str, object]:
        (folder / _SOURCE).unlink()
        self._made[folder.name] = folder
        for old in list(self._made)[:-_MOST_KEPT]:
            shutil.rmtree(self._made.pop(old), ignore_errors=True)
        for file in _files_in(folder):
            if file.suffix != ".wav":  # an edit list names the source, which must then stay
                pin_drops(file, file.read_text("utf-8", "replace"))
        trace = (folder / _TRACE).read_text("utf-8") if (folder / _TRACE).exists() else ""
        cuts = [[x["time"], x["from"], x["position"]] for x in map(json.loads, trace.splitlines())]
        return {"job": folder.name, "files": [x.name for x in _files_in(folder)], "cuts": cuts}


def _files_in(folder: Path) -> list[Path]:
    """The sound first."""
    files = (each for each in folder.iterdir() if each.name[0] != ".")
    return sorted(files, key=lambda file: file.suffix != ".wav")


def _words(kind: str, subject: _Subject, order: Mapping[str, Any]) -> Iterator[str]:
    """Whatever the user typed is read here, so only numbers and our own names are passed on."""

    def pairs(numbers: list[float]) -> list[str]:
        return [f"{a},{b}" for a, b in zip(numbers[::2], numbers[1::2], strict=False)]

    if kind == "loop":
        pick = values.whole("the loop", order.get("pick"), 1, 99)
        yield from ("loops", _SOURCE, f"--output=./{subject.name}-loop.wav", f"--pick={pick}")
        return
    seconds = times.seconds("the length", order.get("length"))
    values.number("the length", seconds, 0, LONGEST_SECONDS, "s")
    shared = _SOURCE, f"--output=./{subject.name}-{kind}.wav", f"--seconds={seconds}", "--bits=24"
    if kind == "bed":
        events = values.number("events", order.get("events"), 0, 1)
        yield from (
            "render",
            *shared,
            f"--seed={values.whole('the take', order.get('take'), 0, 2**31)}",
        )
        yield from [f"--set=events={events}"] * (events < 1) + ["--loop"] * bool(order.get("loops"))
        for parameter, numbers in ((AVOID, subject.avoided), (BANNED, subject.banned)):
            yield from [f"--set={parameter.name}={' '.join(map(str, numbers))}"] * bool(numbers)
    elif kind == "cue" and (suffix := order.get("editList")) in EDIT_LISTS:
        rejected = [
            times.seconds("a cut", time) for cut in order.get("rejected", ()) for time in cut
        ]
        yield from (
            "fit",
            *shared,
            f"--trace={_TRACE}",
            f"--edit-list=./{subject.name}-cue.{suffix}",
        )
        yield from (f"--avoid={pair}" for pair in pairs(subject.avoided))
        yield from (f"--banned={pair}" for pair in pairs(subject.banned + rejected))
        for place, time in order.get("hits", ()):
            yield f"--hit={times.seconds('a moment', place)}={times.seconds('its time', time)}"
    else:
        raise WormwayError("the page makes a cue, a bed or a loop")


async def _run(words: list[str], folder: Path, tell: Any) -> list[str]:
    """At low priority. Returns what it had to say."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "wormway", *words),
        cwd=folder,
        env=os.environ | {PROGRESS_LINES: "1", "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    notes = list[str]()
    try:
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, process.pid, max(_NICENESS, os.nice(0)))
        assert process.stderr
        async for line in process.stderr:
            stage, is_progress, done = line.decode(errors="replace").rstrip().partition("\t")
            if is_progress:
                await tell(stage=stage.replace(_SOURCE, "the source"), done=float(done))
            else:
                notes.append(without_drop_folders(stage).replace(_SOURCE, "the source"))
        if await process.wait():
            raise WormwayError(
                "".join(notes[-1:]).removeprefix(_FAILURE) or "the job was cut short"
            )
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return notes
