"""A device with no hardware. It runs the same callback in real time, without the GIL."""

import threading

import numpy as np

from wormway.native.atomics import Atomic, release
from wormway.native.compiler import entry_point
from wormway.native.system_clock import new_system_clock
from wormway.rt.callback import Core, callback
from wormway.rt.null_driver import NullDriver, run_null_driver
from wormway.spec.limits import MAX_CHANNELS

NULL_NAME = "null"

_BUFFER_SECONDS = 0.05  # its thread has no real-time priority, so it needs more than a card


class NullDevice:
    name = NULL_NAME
    most_channels = MAX_CHANNELS
    input_latency = 0.0

    def __init__(self, sample_rate: int | None, block: int | None) -> None:
        self.sample_rate, self._block = sample_rate or 48_000, block or 256
        self._running: tuple[NullDriver, threading.Thread] | None = None

    def start(self, core: Core) -> None:
        period = self._block / self.sample_rate
        state = NullDriver(
            callback, core, new_system_clock(), self._block, period, self.latency, Atomic()
        )
        run, out = entry_point(run_null_driver), np.empty((self._block, len(core.quantum)), "f4")
        thread = threading.Thread(
            target=lambda: run(state, out.ctypes.data), name="null device", daemon=True
        )
        entry_point(release)  # now, since by the end another thread may hold Numba's lock
        self._running = state, thread
        thread.start()

    def reopen(self, core: Core) -> None:
        if self._running and not self._running[1].is_alive():
            self.start(core)

    def stop(self) -> None:
        if self._running:
            state, thread = self._running
            entry_point(release)(state.stop, 1)
            thread.join()

    @property
    def latency(self) -> float:
        return max(_BUFFER_SECONDS, 2 * self._block / self.sample_rate)

    @property
    def cpu(self) -> float:
        return self._running[0].cpu if self._running else 0.0
