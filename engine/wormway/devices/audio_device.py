"""A real device, which may go away and come back."""

import sys
import threading
from typing import Any

from wormway.devices import portaudio
from wormway.devices.microphone import PERMISSION
from wormway.devices.portaudio import CORE_AUDIO, WASAPI, PortAudio, Side
from wormway.native.atomics import Atomic, acquire, release
from wormway.native.compiler import entry_point
from wormway.native.system_clock import new_system_clock
from wormway.rt.callback import Core, callback
from wormway.rt.stream import FADE_IN, Backlog, CallbackGuard
from wormway.spec.limits import MAX_CHANNELS
from wormway_analysis.base.errors import WormwayError

# PortAudio would take 64 samples, which leaves a slow block, or a microphone's drift, no room.
_CORE_AUDIO_BLOCK = 256


class AudioDevice:
    def __init__(
        self, output: Side, sample_rate: int | None, channels: int | None, block: int | None
    ) -> None:
        self.name = f"{output.name} ({output.host_api})"
        self.sample_rate = sample_rate or output.sample_rate
        self.most_channels = min(output.channels, MAX_CHANNELS)
        self.latency = self.input_latency = 0.0
        self._output, self._library = output, portaudio.shared()
        self._block = block or (_CORE_AUDIO_BLOCK if output.host_api == CORE_AUDIO else None)
        self._input: tuple[Side, int] | None = None  # with the channels to open
        self._stream: Any = None
        self._guard: CallbackGuard | None = None
        self._lock, self._is_stopped = threading.Lock(), False
        if channels and channels > self.most_channels:
            raise WormwayError(f"{self.name} has {output.channels} channels, not {channels}")
        try:
            self._library.check(output, channels, self.sample_rate)
        except WormwayError as error:
            raise self._refusal(error) from error

    def add_input(self, side: Side, channels: int) -> None:
        # Asked for fewer channels than it has, WASAPI would mix the others into them.
        self._input = side, side.channels if side.host_api == WASAPI else channels

    def start(self, core: Core) -> None:
        backlog = Backlog(self.sample_rate) if self._output.host_api == WASAPI else None
        guard = CallbackGuard(
            callback,
            core,
            Atomic(),
            Atomic(),
            new_system_clock(),
            0 if core.delivered else FADE_IN,
            backlog,
        )
        sides = [(self._output, len(core.quantum))]
        if self._input and core.inputs:
            sides, core.inputs.width = [self._input, *sides], self._input[1]
        with self._lock:  # so that `stop` can pull it, even while the opening hangs
            self._guard, guard.is_detached.value = guard, self._is_stopped
        try:
            stream = self._library.open(sides, self.sample_rate, self._block, guard)
        except WormwayError as error:
            raise self._refusal(error) from error
        latencies = stream.latency if isinstance(stream.latency, tuple) else (0.0, stream.latency)
        self._stream, (self.input_latency, self.latency) = stream, latencies
        if self._is_stopped:
            self._close()

    def reopen(self, core: Core) -> None:
        if self._stream:
            self._close()
            self._library = portaudio.shared()
        if self._library.is_shared:
            self._library = PortAudio.afresh()
        if self._guard and entry_point(acquire)(self._guard.is_inside):
            raise WormwayError("the callback has not returned")
        self._library.look_again()
        self._output = self._found_again(self._output, "output")
        if self._input:
            self._input = self._found_again(self._input[0], "input"), self._input[1]
        self.start(core)

    def stop(self) -> None:
        self._is_stopped = True
        self._close()

    @property
    def cpu(self) -> float:
        with self._lock:
            return float(self._stream.cpu_load) if self._stream else 0.0

    def _close(self) -> None:
        with self._lock:
            stream, self._stream, guard = self._stream, None, self._guard
            if guard:
                entry_point(release)(guard.is_detached, 1)
        if stream and guard:
            self._library.close(stream, guard)

    def _found_again(self, old: Side, kind: str) -> Side:
        """By name, since the numbers change. ALSA's names end with a number that may change too."""
        known = [side for side in self._library.sides(kind) if side.host_api == old.host_api]
        same = [side for side in known if side.name.split(" (hw:")[0] == old.name.split(" (hw:")[0]]
        if not same:
            raise WormwayError(f"{old.name} is not there")
        return max(same, key=lambda side: side.name == old.name)

    def _refusal(self, error: WormwayError) -> WormwayError:
        permission = self._input and PERMISSION.get(sys.platform)
        return WormwayError(
            f"{self.name} can't be opened at {self.sample_rate} Hz: {error}. "
            f"Its own rate is {self._output.sample_rate} Hz; see `wormway devices` for others."
            + (f" If it is the input that is refused, {permission}." if permission else "")
        )
