"""Real devices. Only this file uses sounddevice, whose private names a native callback needs."""

import atexit
import functools
import threading
from dataclasses import dataclass
from typing import Any

from wormway.native.compiler import address_of
from wormway.native.structs import address
from wormway.rt.callback import Core, callback
from wormway.spec.limits import MAX_CHANNELS
from wormway_analysis.errors import WormwayError

_CLOSING_SECONDS = 2.0

_abandoned: list[Core | None] = []  # a stream that would not close may still call back


@dataclass(frozen=True)
class Side:
    """The input or the output of a device."""

    index: int
    name: str
    host_api: str
    channels: int
    sample_rate: int
    is_default: bool  # of the whole system
    is_preferred: bool  # by its own host API


@functools.cache
def _sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        return None
    return sounddevice


def is_installed() -> bool:
    return _sounddevice() is not None


def outputs() -> list[Side]:
    return _sides("output")


def inputs() -> list[Side]:
    return _sides("input")


def _sides(kind: str) -> list[Side]:
    library = _sounddevice()
    apis = library.query_hostapis()
    return [
        Side(
            index,
            device["name"],
            apis[device["hostapi"]]["name"],
            device[f"max_{kind}_channels"],
            round(device["default_samplerate"]),
            is_default=index == library.default.device[kind],
            is_preferred=index == apis[device["hostapi"]][f"default_{kind}_device"],
        )
        for index, device in enumerate(library.query_devices())
        if device[f"max_{kind}_channels"] > 0
    ]


def find_output(name: str | int | None) -> Side | None:
    """By index, name, or words of its name and host API. With no name, the default if any."""
    known = outputs()
    if name is None:
        return max(known, key=lambda output: (output.is_default, output.is_preferred), default=None)
    return _named(name, known, "output")


def find_input(name: str | int | None, output: Side, channels: int) -> Side:
    """With no name, the output's own device, or else the default of its host API."""
    known = [side for side in inputs() if side.host_api == output.host_api]
    if not known:
        raise WormwayError(f"{output.host_api} has no input device; see `wormway devices`")
    found = max(known, key=lambda side: (side.index == output.index, side.is_preferred))
    if name is not None:
        found = _named(name, known, f"{output.host_api} input")
    if channels > found.channels:
        raise WormwayError(f"{found.name} has {found.channels} inputs, so no input {channels}")
    return found


def _named(name: str | int, known: list[Side], kind: str) -> Side:
    wanted = str(name).strip().lower()
    found = [side for side in known if wanted in (str(side.index), side.name.lower())] or [
        side
        for side in known
        if not wanted.isdecimal()
        and all(word in f"{side.name}, {side.host_api}".lower() for word in wanted.split())
    ]
    if not found:
        raise WormwayError(f"there is no {kind} device {name!r}; see `wormway devices`")
    found = [side for side in found if side.is_preferred] or found
    if len(found) > 1:
        choices = ", ".join(f"{side.index} ({side.name}, {side.host_api})" for side in found)
        raise WormwayError(f"several devices match {name!r}; give one's number: {choices}")
    return found[0]


class Stream:
    def __init__(
        self, output: Side, sample_rate: int | None, channels: int | None, block: int | None
    ) -> None:
        self.name = f"{output.name} ({output.host_api})"
        self.sample_rate = sample_rate or output.sample_rate
        self.most_channels = min(output.channels, MAX_CHANNELS)
        self._output, self._block = output, block
        self._input: tuple[Side, int] | None = None  # with the channels to open
        self._stream: Any = None
        self._core: Core | None = None
        if channels and channels > self.most_channels:
            raise WormwayError(f"{self.name} has {output.channels} channels, not {channels}")
        try:
            _sounddevice().check_output_settings(
                output.index, channels, samplerate=self.sample_rate
            )
        except _sounddevice().PortAudioError as error:
            raise self._refusal(error) from error

    def add_input(self, side: Side, channels: int) -> None:
        self._input = side, channels

    def start(self, core: Core) -> None:
        library, self._core = _sounddevice(), core
        sides = {"kind": "output", "device": self._output.index, "channels": len(core.quantum)}
        if self._input and core.inputs:
            side, core.inputs.width = self._input
            sides = {
                "kind": "duplex",
                "device": (side.index, self._output.index),
                "channels": (core.inputs.width, len(core.quantum)),
            }
        try:
            self._stream = library._StreamBase(
                **sides,
                samplerate=self.sample_rate,
                blocksize=self._block or 0,  # 0: whatever suits the device
                dtype="float32",
                latency="low",
                callback=library._ffi.cast("void*", address_of(callback)),
                userdata=library._ffi.cast("void*", address(core)),
                wrap_callback=None,
            )
            self._stream.start()
        except library.PortAudioError as error:
            raise self._refusal(error) from error

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream is None:
            return
        closer = threading.Thread(target=lambda: (stream.stop(), stream.close()), daemon=True)
        closer.start()
        closer.join(_CLOSING_SECONDS)
        if closer.is_alive():  # PortAudio waits for ever on a server that has gone, at exit too
            _abandoned.append(self._core)
            atexit.unregister(_sounddevice()._exit_handler)

    @property
    def latency(self) -> float:
        return self._latencies[1]

    @property
    def input_latency(self) -> float:
        return self._latencies[0]

    @property
    def _latencies(self) -> tuple[float, float]:
        latency = self._stream.latency if self._stream else 0.0
        return latency if isinstance(latency, tuple) else (0.0, latency)

    @property
    def cpu(self) -> float:
        return float(self._stream.cpu_load) if self._stream else 0.0

    def _refusal(self, error: Exception) -> WormwayError:
        return WormwayError(
            f"{self.name} can't be opened at {self.sample_rate} Hz: {error.args[0]}. "
            f"Its own rate is {self._output.sample_rate} Hz; see `wormway devices` for others."
        )
