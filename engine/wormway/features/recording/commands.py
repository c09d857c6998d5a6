"""Recording the output, the players and the input, from rings that the callback writes anyway."""

import contextlib
import os
from collections.abc import Sequence
from concurrent.futures import Future, InvalidStateError, wait
from dataclasses import dataclass, field
from pathlib import Path

from wormway.control.callers import PREFIX, Caller, Request
from wormway.control.command_queue import AudioCommand
from wormway.control.host import FADE_OUT_SECONDS, Host
from wormway.dsp.audio_ring import AudioRing, end_of, read_ring
from wormway.features.recording.names import EACH_PLAYER, check_recording, file_of
from wormway.features.recording.scribe import Scribe
from wormway.features.recording.taps import Taps
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway_analysis.audio.appending import open_appending
from wormway_analysis.base.errors import WormwayError, warn

_TURN_SECONDS = 0.1  # about as much as a crash loses
_MOST_RECORDINGS = 32
_OPEN = 1 << 62  # as the end of a recording
_PROGRAM = Caller()


@dataclass(eq=False)
class _Job:
    """One recording as it was asked for. All its files begin on the same sample."""

    path: Path
    caller: Caller
    first: int
    read_to: int
    end: int = _OPEN
    is_of_the_log: bool = False
    rings: dict[Path, AudioRing] = field(default_factory=dict)  # replaced whole
    scribes: dict[Path, Scribe | None] = field(default_factory=dict)  # None if it wouldn't open
    is_finished: bool = False
    closed: Future[None] = field(default_factory=Future)

    @property
    def is_running(self) -> bool:
        """Whether `record/stop` would end it."""
        return self.end == _OPEN and not self.is_of_the_log

    def complain(self, error: WormwayError) -> None:
        warn(f"Playing on after this: {error}")
        self.caller.reply("error", f"{PREFIX}record", str(error))

    def writing(self) -> list[Future[None]]:
        return [each.closed for each in self.scribes.values() if each and not each.closed.done()]


class Recorder:
    """Close it only once the callback has stopped."""

    def __init__(self, host: Host) -> None:
        self._state, self._scheduler, self._taps = host.state, host.scheduler, Taps(host.state)
        self._jobs: list[_Job] = []  # replaced whole, under the state's lock
        self._read_to = 0
        host.dispatcher.serve(self)
        host.on_tick.append(self._tick)
        host.state.commands.on_obeyed.append(self._end_with_the_fade)
        host.builder.before_swap.append(self._join)

    def record(
        self, path: Path, at: int = 0, caller: Caller = _PROGRAM, player: int | None = None
    ) -> None:
        """The output; or a player; or each player that has a source, now or later."""
        if len(self._jobs) >= _MOST_RECORDINGS:
            raise WormwayError(f"{_MOST_RECORDINGS} recordings are running already; stop some")
        if any(job.path == path for job in self._jobs):
            raise WormwayError(f"{path} is being recorded already. Use another name.")
        check_recording(path)
        state, is_each = self._state, EACH_PLAYER in path.name
        job = _Job(path, caller, at, at)
        if not is_each:
            job.scribes[path] = self._scribe(job, path, state.channels)
        with state.lock:
            if player is None and not is_each:
                job.rings = {path: state.core.ring}
                job.first = job.read_to = state.core.now if at == NOW else at
            else:
                players = state.built if player is None else [player]
                job.rings = {file_of(path, n): self._taps.ring(n) for n in players}
                earliest = self._scheduler.earliest if state.core.now else 0  # for a new tap
                job.first = job.read_to = max(at, earliest)
            self._jobs = [*self._jobs, job]

    def record_input(self, path: Path) -> None:
        """From sample 0 to the end, if there is an input."""
        if inputs := self._state.core.inputs:
            check_recording(path)
            job = _Job(path, _PROGRAM, 0, 0, is_of_the_log=True, rings={path: inputs.ring})
            job.scribes[path] = self._scribe(job, path, self._state.inputs)
            self._jobs = [*self._jobs, job]

    def running(self) -> list[Path]:
        return [job.path for job in self._jobs if job.is_running]

    def on_record(self, request: Request) -> None:
        self.record(_path_in(request), request.at, request.caller)
        request.caller.reply("done", "record", values.text(request.arguments))

    def on_record_player(self, request: Request) -> None:
        path, given = file_of(_path_in(request), request.player), values.text(request.arguments)
        self.record(path, request.at, request.caller, request.player)
        request.caller.reply("done", "record/player", request.player + 1, given)

    def on_record_stop(self, request: Request) -> Future[None]:
        jobs = [job for job in self._jobs if job.is_running]
        if request.arguments:
            named = os.path.realpath(_path_in(request))
            jobs = [job for job in jobs if os.path.realpath(job.path) == named]
        if not jobs:
            what = values.text(request.arguments) if request.arguments else "anything"
            raise WormwayError(f"the engine is not recording {what}")
        end = self._state.core.now if request.at == NOW else request.at
        for job in jobs:
            job.end = end
        return _when_closed(jobs, request.caller)

    def close(self) -> None:
        self._read()
        for job in self._jobs:
            self._finish(job)
        wait([closing for job in self._jobs for closing in job.writing()])
        self._forget_the_closed()

    def _end_with_the_fade(self, command: AudioCommand) -> None:
        """As a render of the log does."""
        if command.lines and command.lines[0][0] == "quit":
            end = (command.obeyed_at or 0) + round(FADE_OUT_SECONDS * self._state.sample_rate)
            for job in self._jobs:
                job.end = job.end if job.is_of_the_log else min(job.end, end)

    def _join(self, player: int) -> None:
        for job in self._jobs:
            if EACH_PLAYER in job.path.name:
                job.rings = job.rings | {file_of(job.path, player): self._taps.ring(player)}

    def _tick(self) -> None:
        if self._state.core.now > self._read_to + _TURN_SECONDS * self._state.sample_rate:
            self._read()
        for job in self._jobs:
            if job.end <= job.read_to or (job.path in job.scribes and not job.writing()):
                self._finish(job)
        self._forget_the_closed()

    def _read(self) -> None:
        self._read_to = end = end_of(self._state.core.ring)
        for job in self._jobs:
            # The output is made a little ahead of the input's coming.
            last = min(end_of(job.rings[job.path]) if job.is_of_the_log else end, job.end)
            if last > job.read_to:
                for path, ring in job.rings.items():
                    self._copy(job, path, ring, last)
                job.read_to = last
        self._taps.erase(end)

    def _copy(self, job: _Job, path: Path, ring: AudioRing, end: int) -> None:
        if path not in job.scribes:
            try:
                job.scribes[path] = self._scribe(job, path, len(ring.samples))
            except WormwayError as error:
                job.scribes[path] = None
                job.complain(error)
        if (scribe := job.scribes[path]) and not scribe.closed.done():
            first = max(job.read_to, end - ring.samples.shape[1])
            audio, lost = read_ring(ring, first, end)
            scribe.write(first + lost - job.first, audio[:, lost:])

    def _scribe(self, job: _Job, path: Path, channels: int) -> Scribe:
        rate, layout = self._state.sample_rate, () if job.is_of_the_log else self._state.layout
        return Scribe(open_appending(path, rate, channels, layout), job.complain)

    def _finish(self, job: _Job) -> None:
        if not job.is_finished:
            job.is_finished = True
            for scribe in filter(None, job.scribes.values()):
                scribe.finish()

    def _forget_the_closed(self) -> None:
        if closed := [job for job in self._jobs if job.is_finished and not job.writing()]:
            with self._state.lock:
                self._jobs = [job for job in self._jobs if job not in closed]
            for job in closed:
                job.closed.set_result(None)


def _when_closed(jobs: Sequence[_Job], caller: Caller) -> Future[None]:
    """Each is answered as it closes."""
    everything = Future[None]()

    def answer(job: _Job) -> None:
        caller.reply("done", "record/stop", str(job.path))
        if all(each.closed.done() for each in jobs):
            with contextlib.suppress(InvalidStateError):
                everything.set_result(None)

    for job in jobs:
        job.closed.add_done_callback(lambda _closed, job=job: answer(job))  # type: ignore[misc]
    return everything


def _path_in(request: Request) -> Path:
    return request.caller.paths.to_write(values.text(request.arguments), ".wav")
