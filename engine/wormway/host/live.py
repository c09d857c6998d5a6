"""A session on a running device, and the threads that look after it."""

import contextlib
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from wormway.host.devices import Device
from wormway.host.offline import Listener
from wormway.host.recordings import Recording, prepare_recording
from wormway.host.session import Session
from wormway.host.workers import Workers
from wormway.native.compiler import is_compiled
from wormway.spec.common import MASTER_GAIN, MUTE_DB
from wormway.spec.limits import MAX_PLAYERS, QUANTUM
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.progress import Progress, unreported
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

_TEND_SECONDS = 0.01
_FADE_OUT_SECONDS = 0.15
_MOST_WAITING_LOADS = 16  # of one player
_STALLED_SECONDS = 2.0


class Live:
    def __init__(self, session: Session, device: Device, settings: Settings) -> None:
        self.session, self.device = session, device
        self.listeners: list[Listener] = []  # called often, with the events since, if any
        self.progress: Progress = unreported  # of loads
        # Told when a change of mode fails, since no caller waits for that.
        self.on_failure: list[Callable[[int, WormwayError], None]] = [_warn_of_failure]
        self._settings, self._workers = settings.for_other_sources(), Workers()
        # A player's slow work keeps its order, and never waits for another player's.
        self._loaders = [ThreadPoolExecutor(1, "load") for _ in range(MAX_PLAYERS)]
        self._loads: list[list[Future[None]]] = [[] for _ in self._loaders]
        self._effect_builder = ThreadPoolExecutor(1, "effects")
        self._unsettled, self._closing, self._stopped = (threading.Event() for _ in range(3))
        self._threads: list[threading.Thread] = []
        self._began = time.monotonic()
        self.is_stalled = False  # the device has stopped asking for sound
        session.on_unsettled = self._unsettled.set

    def start(self) -> None:
        self.device.start(self.session.core)
        self._began = time.monotonic()
        jobs: list[Callable[[], None]] = [self._tend, self._build, self._workers.compile_the_rest]
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def load(self, player: int, source: Sequence[str] | Snapshot) -> Future[None]:
        """Analyse paths in another process, build aside, and swap. A failure changes nothing."""
        return self._after_loads(player, lambda: self._load(player, source))

    def seek(self, player: int, seconds: object) -> Future[None]:
        """At once, unless a load is on its way: then it is meant for the new source."""
        if not all(load.done() for load in self._loads[player]):
            return self._after_loads(player, lambda: self.session.seek(player, seconds))
        self.session.seek(player, seconds)
        (done := Future[None]()).set_result(None)
        return done

    def status(self) -> dict[str, int | float]:
        core, rate = self.session.core, self.session.sample_rate
        return {
            "frames": core.delivered % 2**31,
            "uptime": int(time.monotonic() - self._began),
            "underruns": core.underruns,
            "cpu": self.device.cpu,
            "latency": self.device.latency + QUANTUM / rate,  # the limiter holds a quantum back
            "sample_rate": rate,
            "channels": self.session.channels,
            "voices": core.voices,
            "bpm": core.clock.tempo,
        }

    def close(self) -> None:
        """Fade out, then stop the device and every thread and process."""
        self._closing.set()
        self._unsettled.set()
        self._workers.close()
        try:
            if self._threads:
                self.session.set(None, MASTER_GAIN, MUTE_DB)
                time.sleep(_FADE_OUT_SECONDS + self.device.latency)
        finally:
            self.device.stop()
            self._stopped.set()
            for thread in self._threads:
                thread.join()
            for loader in (*self._loaders, self._effect_builder):
                loader.shutdown(cancel_futures=True)

    def _after_loads(self, player: int, work: Callable[[], None]) -> Future[None]:
        waiting = [load for load in self._loads[player] if not load.done()]
        if len(waiting) >= _MOST_WAITING_LOADS:
            raise WormwayError(f"player {player + 1} has too many loads waiting; let them finish")
        future = self._loaders[player].submit(work)
        self._loads[player] = [*waiting, future]
        return future

    def _load(self, player: int, source: Sequence[str] | Snapshot) -> None:
        with self._reporting():
            if not isinstance(source, Snapshot):
                parts = self.session.plan(player).mode.needs
                source = self._workers.analyze(source, self._settings, parts, self.progress)
            self._settle(player, prepare_recording(source, self.session.sample_rate))

    def _settle(self, player: int, new: Recording | None = None) -> None:
        if recording := new or self.session.recording(player):
            while not (parts := self.session.plan(player).mode.needs) <= recording.snapshot.parts:
                self._workers.complete(recording.snapshot, parts, self.progress)
            self._workers.compile(self.session.plan(player).kernels, self.progress)
            self.session.settle(player, new)

    def _catch_up(self, player: int) -> None:
        """Bring a player into line with its parameters, or else them back into line with it."""
        try:
            with self._reporting():
                self._settle(player)
        except WormwayError as error:
            if not self._closing.is_set():
                self.session.undo_choices(player)
                for report in self.on_failure:
                    report(player, error)

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise WormwayError("there is not enough memory for that source") from None
        finally:
            self.progress("", 1.0)

    def _tend(self) -> None:
        is_last_turn, delivered, moved_at = False, 0, time.monotonic()
        while not is_last_turn:
            is_last_turn = self._stopped.wait(_TEND_SECONDS)
            if delivered != (delivered := self.session.core.delivered):
                moved_at = time.monotonic()
            self._note_stall(time.monotonic() - moved_at > _STALLED_SECONDS + self.device.latency)
            self.session.gate.tend()
            events = self.session.gate.take_events()
            for listener in self.listeners:
                listener(events)

    def _note_stall(self, is_stalled: bool) -> None:
        if is_stalled and not self.is_stalled and not self._closing.is_set():
            warnings.warn(f"{self.device.name} has stopped playing.", WormwayWarning, stacklevel=1)
        self.is_stalled = is_stalled

    def _build(self) -> None:
        while self._unsettled.wait() and not self._closing.is_set():
            self._unsettled.clear()
            if self.session.effects_to_build():
                self._effect_builder.submit(self._build_effects)
            for player in filter(self.session.is_unsettled, range(MAX_PLAYERS)):
                recording, plan = self.session.recording(player), self.session.plan(player)
                is_analysed = recording and plan.mode.needs <= recording.snapshot.parts
                if is_analysed and all(map(is_compiled, plan.kernels)):
                    self._catch_up(player)
                else:  # slow work must not hold up the other players
                    self._loaders[player].submit(self._catch_up, player)

    def _build_effects(self) -> None:
        with self._reporting():
            kernels = [effect.process for _, effect, _ in self.session.effects_to_build()]
            self._workers.compile(kernels, self.progress)
            self.session.settle_effects()


def _warn_of_failure(player: int, error: WormwayError) -> None:
    warnings.warn(f"Player {player + 1} stays as it was: {error}", WormwayWarning, stacklevel=1)
