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
from wormway.files.names import absolute
from wormway.namespace.addresses import player_index
from wormway.spec import times, values
from wormway.spec.common import AVOID, BANNED
from wormway.web.clients import ask
from wormway.web.drops import fit_name
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import PROGRESS_LINES
from wormway_analysis.snapshot.snapshot import Snapshot, renamed
from wormway_analysis.store.files import save_snapshot

Order = Mapping[str, Any]  # as the page sends it

LONGEST_SECONDS = 3600
EDIT_LISTS = ("otio", "rpp", "txt")

_MOST_KEPT = 8  # results
_NICENESS = 10
_NAMES_A_COPY = "The edit list names Wormway's copy of the song; on another computer, relink it."
_TRACE, _SOURCE, _FAILURE = ".trace", ".source.wormway", "wormway: "


@dataclass(frozen=True)
class _Subject:
    snapshot: Snapshot
    name: str
    avoided: list[float]
    banned: list[float]
    is_dropped: bool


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
            order = await request.json()
            words = list(_WORDS[request.match_info["kind"]](subject, order))
            await asyncio.to_thread(save_snapshot, subject.snapshot, folder / _SOURCE)
            notes = await _run(words, folder, tell)
            if subject.is_dropped and "editList" in order:
                notes.append(_NAMES_A_COPY)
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
        name = fit_name(PurePath(recording.names[0]).stem)
        is_dropped = without_drop_folders(recording.names[0]) != recording.names[0]
        snapshot = recording.snapshot
        if recording.paths:  # the job runs in another folder
            snapshot = renamed(snapshot, [absolute(file.name) for file in snapshot.files])
        return _Subject(snapshot, name, avoided, banned, is_dropped)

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


def _loop_words(subject: _Subject, order: Order) -> Iterator[str]:
    pick = values.whole("the loop", order.get("pick"), 1, 99)
    yield from ("loops", _SOURCE, f"--output=./{subject.name}-loop.wav", f"--pick={pick}")


def _bed_words(subject: _Subject, order: Order) -> Iterator[str]:
    yield from ("render", _SOURCE, f"--output=./{subject.name}-bed.wav", "--bits=24")
    yield f"--seconds={_length_in(order)}"
    yield f"--seed={values.whole('the take', order.get('take'), 0, 2**31)}"
    if (events := values.number("events", order.get("events"), 0, 1)) < 1:
        yield f"--set=events={events}"
    if order.get("loops"):
        yield "--loop"
    for parameter, numbers in ((AVOID, subject.avoided), (BANNED, subject.banned)):
        if numbers:
            yield f"--set={parameter.name}={' '.join(map(str, numbers))}"


def _cue_words(subject: _Subject, order: Order) -> Iterator[str]:
    if (suffix := order.get("editList")) not in EDIT_LISTS:
        raise values.unknown("edit list", str(suffix), EDIT_LISTS, "choose another")
    length, duration = _length_in(order), subject.snapshot.duration
    yield from ("fit", _SOURCE, f"--output=./{subject.name}-cue.wav", "--bits=24")
    yield from (f"--seconds={length}", f"--trace={_TRACE}")
    yield f"--edit-list=./{subject.name}-cue.{suffix}"
    rejected = [times.seconds("a cut", time) for cut in order.get("rejected", ()) for time in cut]
    for name, numbers in (("avoid", subject.avoided), ("banned", subject.banned + rejected)):
        yield from (f"--{name}={a},{b}" for a, b in zip(numbers[::2], numbers[1::2], strict=False))
    for place, time in order.get("hits", ()):
        moment = times.seconds("the moment of the song", place, span=(0, duration))
        yield f"--hit={moment}={times.seconds('where a hit lands', time, span=(0, length))}"


def _length_in(order: Order) -> float:
    return times.seconds("the length", order.get("length"), span=(0.1, LONGEST_SECONDS))


# Whatever the user typed is read by these, so only numbers and our own names are passed on.
_WORDS = {"cue": _cue_words, "bed": _bed_words, "loop": _loop_words}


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
