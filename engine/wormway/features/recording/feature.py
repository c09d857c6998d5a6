"""Recording the output, the players and the input, from rings that the callback writes anyway."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from wormway.control.callers import PREFIX, Caller, Request
from wormway.control.command_queue import AudioCommand
from wormway.control.feature import Feature, command
from wormway.control.host import FADE_OUT_SECONDS, Host
from wormway.control.loop import Task
from wormway.dsp.audio_ring import AudioRing, end_of, read_ring
from wormway.features.recording.names import EACH_PLAYER, check_recording, file_of, free_name
from wormway.features.recording.taps import Taps
from wormway.features.recording.writing import Piece, write_pieces
from wormway.rt.commands import CLOSE, NOW
from wormway.sources.prepared import PreparedSource
from wormway.workers.writer import BackgroundWriter
from wormway_analysis.audio.appending import AppendingFile, open_appending
from wormway_analysis.base.errors import WormwayError, warn

_TURN_SECONDS = 0.1  # about as much as a crash loses
_MOST_RECORDINGS = 32
_MOST_WAITING_BYTES = 1 << 28  # of one file
_OPEN = 1 << 62  # as the end of a recording
_PROGRAM = Caller()


@dataclass(eq=False)
class _Job:
    """One recording as it was asked for. All its files begin on the same sample."""

    path: Path
    caller: Caller
    first: int
    read_to: int
    rings: dict[Path, AudioRing]
    end: int = _OPEN
    is_of_the_log: bool = False
    writers: dict[Path, BackgroundWriter[Piece]] = field(default_factory=dict)
    is_checked: bool = False  # until its name is, its audio waits in the rings
    is_finished: bool = False
    closed: Task[None] = field(default_factory=Task)

    @property
    def is_running(self) -> bool:
        """Whether `record/stop` would end it."""
        return self.end == _OPEN and not self.is_of_the_log

    def complain(self, reason: str) -> None:
        warn(f"Playing on after this: {reason}")
        self.caller.reply("error", f"{PREFIX}record", reason)

    def begin_file(self, path: Path, opened: Callable[[], AppendingFile]) -> None:
        self.writers[path] = BackgroundWriter(partial(write_pieces, opened, self.complain))

    def writing(self) -> list[Future[None]]:
        return [each.closed for each in self.writers.values() if not each.closed.done()]

    def finish(self) -> None:
        for writer in () if self.is_finished else self.writers.values():
            writer.finish()
        self.is_finished = True


class RecordingFeature(Feature):
    is_live_only = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._taps, self._jobs, self._read_to = Taps(host.state), list[_Job](), 0

    @command("record PATH…", is_exact=True)
    async def record_output(self, request: Request) -> None:
        """Records the output; or with {player} in the path, each player to its own file."""
        await self.record(_path_in(request), request.at, request.caller)
        request.reply_done(request.text)

    @command("record/player PATH…", is_of_players=True, is_exact=True)
    async def record_player(self, request: Request) -> None:
        """Records the player alone, before the buses."""
        path = file_of(_path_in(request), request.player)
        await self.record(path, request.at, request.caller, request.player)
        request.reply_done_for_player()

    @command("record/stop [PATH…]", is_exact=True)
    async def stop(self, request: Request) -> None:
        """Stops one recording, or all."""
        jobs = [job for job in self._jobs if job.is_running]
        if request.arguments:
            named = os.path.realpath(_path_in(request))
            jobs = [job for job in jobs if os.path.realpath(job.path) == named]
        if not jobs:
            raise WormwayError(f"the engine is not recording {request.text or 'anything'}")
        end = self.state.core.now if request.at == NOW else request.at
        for job in jobs:
            job.end = end
        for job in jobs:
            await job.closed
            request.reply_done(str(job.path))

    @command("record/toggle", is_exact=True)
    async def toggle(self, request: Request) -> None:
        """Stops all recordings; or if none is running, starts one named by the time."""
        if self.running():
            await self.stop(replace(request, command="record/stop"))
        else:
            path = request.caller.paths.to_write(time.strftime("wormway-%Y-%m-%d-%H%M%S.wav"))
            name = free_name(path).name
            await self.record_output(replace(request, arguments=[name], command="record"))

    async def record(
        self, path: Path, at: int = 0, caller: Caller = _PROGRAM, player: int | None = None
    ) -> None:
        """The output; or a player; or each player that has a source, now or later."""
        if len(self._jobs) >= _MOST_RECORDINGS:
            raise WormwayError(f"{_MOST_RECORDINGS} recordings are running already; stop some")
        if any(job.path == path for job in self._jobs):
            raise WormwayError(f"{path} is being recorded already. Use another name.")
        now = self.state.core.now
        if player is None and EACH_PLAYER not in path.name:
            rings, first = {path: self.state.core.ring}, now if at == NOW else at
        else:
            players = self.state.built if player is None else [player]
            rings = {file_of(path, n): self._taps.ring(n) for n in players}
            first = max(at, self.host.scheduler.earliest if now else 0)  # for a new tap
        await self._begin(_Job(path, caller, first, first, rings))

    async def record_input(self, path: Path) -> None:
        """From sample 0 to the end, if there is an input."""
        if inputs := self.state.core.inputs:
            await self._begin(_Job(path, _PROGRAM, 0, 0, {path: inputs.ring}, is_of_the_log=True))

    def running(self) -> list[Path]:
        return [job.path for job in self._jobs if job.is_running]

    def seconds_so_far(self) -> float:
        """Of the longest recording that is running."""
        now = self.state.core.now
        first = min((job.first for job in self._jobs if job.is_running), default=now)
        return max(now - first, 0) / self.state.sample_rate

    def close(self) -> None:
        """Only once the callback has stopped."""
        self._read()
        for job in self._jobs:
            job.finish()
        wait([closing for job in self._jobs for closing in job.writing()])
        self._forget_the_closed()

    def obeyed(self, command: AudioCommand) -> None:
        """A recording ends with the last fade, as a render of the log does."""
        if command.kind == CLOSE:
            end = (command.obeyed_at or 0) + round(FADE_OUT_SECONDS * self.state.sample_rate)
            for job in self._jobs:
                job.end = job.end if job.is_of_the_log else min(job.end, end)

    def before_swap(self, player: int, recording: PreparedSource) -> None:
        for job in self._jobs:
            if EACH_PLAYER in job.path.name:
                job.rings[file_of(job.path, player)] = self._taps.ring(player)

    def tick(self) -> None:
        if self.state.core.now > self._read_to + _TURN_SECONDS * self.state.sample_rate:
            self._read()
        for job in self._jobs:
            has_failed = job.path in job.writers and not job.writing()
            if job.is_checked and (job.end <= job.read_to or has_failed):
                job.finish()
        self._forget_the_closed()

    async def _begin(self, job: _Job) -> None:
        self._jobs.append(job)
        try:
            await self.loop.in_worker(check_recording, job.path)
            if job.path in job.rings:
                file = await self.loop.in_worker(self._opener(job, job.path))
                job.begin_file(job.path, lambda: file)
        except WormwayError:
            job.rings, job.is_finished = {}, True
            self._forget_the_closed()
            raise
        job.is_checked = True

    def _opener(self, job: _Job, path: Path) -> Callable[[], AppendingFile]:
        channels, layout = (
            len(job.rings[path].samples),
            () if job.is_of_the_log else self.state.layout,
        )
        return partial(open_appending, path, self.state.sample_rate, channels, layout)

    def _read(self) -> None:
        self._read_to = end = end_of(self.state.core.ring)
        for job in self._jobs:
            # The output is made a little ahead of the input's coming.
            last = min(end_of(job.rings[job.path]) if job.is_of_the_log else end, job.end)
            if job.is_checked and last > job.read_to:
                for path, ring in job.rings.items():
                    self._copy(job, path, ring, last)
                job.read_to = last
        self._taps.erase(min([end, *(job.read_to for job in self._jobs if not job.is_checked)]))

    def _copy(self, job: _Job, path: Path, ring: AudioRing, end: int) -> None:
        if path not in job.writers:
            job.begin_file(path, self._opener(job, path))
        first = max(job.read_to, end - ring.samples.shape[1])
        audio, lost = read_ring(ring, first, end)
        if job.writers[path].backlog * audio.nbytes < _MOST_WAITING_BYTES:
            job.writers[path].write((first + lost - job.first, audio[:, lost:]))

    def _forget_the_closed(self) -> None:
        for job in [job for job in self._jobs if job.is_finished and not job.writing()]:
            self._jobs.remove(job)
            job.closed.set_result(None)


def _path_in(request: Request) -> Path:
    return request.caller.paths.to_write(request.text, ".wav")
