"""A state on a running device, and the threads that look after it."""

import threading
import time
from collections.abc import Callable

from wormway.control.state import EngineState
from wormway.devices.choosing import Device
from wormway.devices.microphone import SilenceWatch
from wormway.devices.timeline import Timeline
from wormway.devices.watchdog import Watchdog
from wormway.spec.common import MUTE_DB
from wormway.spec.limits import QUANTUM
from wormway.workers.jobs import LiveJobs
from wormway_analysis.base.errors import reason_of, warn

_TICK_SECONDS = 0.01


class Live:
    def __init__(self, state: EngineState, device: Device, jobs: LiveJobs) -> None:
        self.state, self.device, self._jobs = state, device, jobs
        self.timeline = Timeline(state.core, state.sample_rate)
        self._held, self._closing, self._stopped = (threading.Event() for _ in range(3))
        self.watchdog = Watchdog(device, state.core, self._closing)
        self._silence = SilenceWatch(state.core, state.sample_rate)
        self._threads: list[threading.Thread] = []
        self._began = time.monotonic()
        state.on_held = self._held.set

    def start(self, tick: Callable[[], None], catch_up: Callable[[], None]) -> None:
        """`tick` is called often, and `catch_up` on another thread whenever a change is held."""
        self.device.start(self.state.core)
        self._began, self.timeline.latency = time.monotonic(), self.device.latency
        self.timeline.observe()
        jobs: list[Callable[[], None]] = [
            lambda: self._tend(tick),
            lambda: self._build(catch_up),
            lambda: self._jobs.get_ready(may_capture=self.state.inputs > 0),
        ]
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def status(self) -> dict[str, int | float]:
        core, rate = self.state.core, self.state.sample_rate
        return {
            "frames": core.delivered % 2**31,
            "uptime": int(time.monotonic() - self._began),
            "underruns": core.underruns,
            "cpu": self.device.cpu,
            "latency": self.device.latency + QUANTUM / rate,  # the limiter holds a quantum back
            "sample_rate": rate,
            "channels": self.state.channels,
            "voices": core.voices,
            "bpm": core.clock.tempo,
            "inputs": self.state.inputs,
            "input": core.inputs.follower.loudness if core.inputs else MUTE_DB,
            "overflows": core.inputs.overflows if core.inputs else 0,
        }

    def close(self, fade_out: Callable[[], float]) -> None:
        """`fade_out` says how many seconds it needs. Then the device stops, and every thread."""
        self._closing.set()
        self._held.set()
        try:
            if self._threads:
                time.sleep(fade_out() + self.device.latency)
        finally:
            self._jobs.stop()
            self.device.stop()
            self._stopped.set()
            for thread in self._threads:
                thread.join()
            self._jobs.close()

    def _tend(self, tick: Callable[[], None]) -> None:
        is_last_turn = False
        while not is_last_turn:
            is_last_turn = self._stopped.wait(_TICK_SECONDS)
            if self.watchdog.look():
                self.timeline.latency = self.device.latency
                self.timeline.observe()
                self._silence.look()
            self._survive(tick)

    def _build(self, catch_up: Callable[[], None]) -> None:
        while self._held.wait() and not self._closing.is_set():
            self._held.clear()
            self._survive(catch_up)

    def _survive(self, job: Callable[[], None]) -> None:
        """Even a fault of ours must not end the show."""
        try:
            job()
        except Exception as error:
            if not self._closing.is_set():
                warn(f"Playing on after this: {reason_of(error)}")
