"""One engine's state with all that steers it, the same live and offline."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from wormway.control.builds import BuildCoordinator
from wormway.control.command_queue import AudioCommand
from wormway.control.compiling import KernelCompiler
from wormway.control.dispatcher import Dispatcher
from wormway.control.effects import EffectBuilder
from wormway.control.loop import Lane
from wormway.control.pending import PendingBuilds
from wormway.control.players import Players
from wormway.control.scheduler import Scheduler
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.devices.stream import Stream
from wormway.rt.commands import CLOSE, NOW
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings

T = TypeVar("T")

FADE_OUT_SECONDS = 0.15


class Host:
    """Without a `stream` it is offline."""

    def __init__(
        self, state: EngineState, seed: int, settings: Settings, stream: Stream | None = None
    ) -> None:
        self.state, self.seed, self.stream = state, seed, stream
        self.loop, self.observers, self.is_live = state.loop, state.observers, stream is not None
        self.jobs = Jobs(uses_processes=self.is_live)
        self.compiler = KernelCompiler(self.loop, self.jobs)
        self.subscribers = Subscribers(state)
        self.jobs.warn = lambda text: self.loop.submit(self.subscribers.announce, text)
        self.builds = BuildCoordinator(state, self.jobs, self.compiler, self.subscribers, seed)
        self.effects = EffectBuilder(state, self.compiler, self.subscribers)
        self.players = Players(state, self.builds, self.jobs, settings)
        self.pending = PendingBuilds(state, self.builds, self.effects, self.players)
        self.scheduler = Scheduler(state, stream.timeline if stream else None)
        self.dispatcher = Dispatcher(state, self.scheduler)
        self.file_lane = Lane(self.loop, "the engine")  # so that a recall finds what was just saved
        self.quit_asked = threading.Event()
        self._features: dict[object, Any] = {}

    def feature(self, kind: Callable[["Host"], T]) -> T:
        """This engine's one of that class."""
        if kind not in self._features:
            self._features[kind] = kind(self)
        found: T = self._features[kind]
        return found

    def tick(self) -> None:
        """Hear from the callback, and send it what has become due."""
        self.state.commands.tend()
        events = self.state.commands.take_events()
        for each in self.observers:
            each.hear(events)
        self._build_offline()
        while self.scheduler.do_next():
            self._build_offline()
        for each in self.observers:
            each.tick()

    def fade_out(self, at: int = NOW) -> None:
        """For good."""
        self.state.commands.send(AudioCommand(CLOSE, time=at, lines=[("quit", ())]))

    def start(self) -> None:
        """Start the device and the control thread. From here on, other threads use `loop.call`."""
        stream = self.stream
        assert stream

        def tick() -> None:
            stream.watch()
            self.tick()

        stream.start()
        self.loop.run(tick, self.pending.start)
        self.loop.call(lambda: self.loop.detach(self.loop.start(self._warm_up())))

    def stop(self) -> None:
        """Fade out, and end the device, the control thread and all workers."""
        stream = self.stream
        assert stream
        self.loop.is_closing = True
        stream.closing.set()
        try:
            if self.loop.is_running:
                self.loop.call(self.fade_out)
                time.sleep(FADE_OUT_SECONDS + stream.device.latency)
        finally:
            self.jobs.workers.kill()
            stream.device.stop()
            self.loop.stop()
            self.jobs.workers.close()

    async def _warm_up(self) -> None:
        with contextlib.suppress(WormwayError):  # each is still done when it is needed
            for each in list(self.observers):
                await each.warm_up()
            await self.compiler.compile_the_rest()

    def _build_offline(self) -> None:
        if not self.is_live:
            self.pending.start()
