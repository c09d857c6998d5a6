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
class Output:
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


def outputs() -> list[Output]:
    library = _sounddevice()
    apis = library.query_hostapis()
    return [
        Output(
            index,
            device["name"],
            apis[device["hostapi"]]["name"],
            device["max_output_channels"],
            round(device["default_samplerate"]),
            is_default=index == library.default.device[1],
            is_preferred=index == apis[device["hostapi"]]["default_output_device"],
        )
        for index, device in enumerate(library.query_devices())
        if device["max_output_channels"] > 0
    ]


def find_output(name: str | int | None) -> Output | None:
    """By index, name, or words of its name and host API. With no name, the default if any."""
    known = outputs()
    if name is None:
        return max(known, key=lambda output: (output.is_default, output.is_preferred), default=None)
    wanted = str(name).strip().lower()
    found = [output for output in known if wanted in (str(output.index), output.name.lower())] or [
        output
        for output in known
        if not wanted.isdecimal()
        and all(word in f"{output.name}, {output.host_api}".lower() for word in wanted.split())
    ]
    if not found:
        raise WormwayError(f"there is no output device {name!r}; see `wormway devices`")
    found = [output for output in found if output.is_preferred] or found
    if len(found) > 1:
        choices = ", ".join(
            f"{output.index} ({output.name}, {output.host_api})" for output in found
        )
        raise WormwayError(f"several devices match {name!r}; give one's number: {choices}")
    return found[0]


class Stream:
    def __init__(
        self, output: Output, sample_rate: int | None, channels: int | None, block: int | None
    ) -> None:
        self.name = f"{output.name} ({output.host_api})"
        self.sample_rate = sample_rate or output.sample_rate
        self.most_channels = min(output.channels, MAX_CHANNELS)
        self._output, self._block = output, block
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

    def start(self, core: Core) -> None:
        library, self._core = _sounddevice(), core
        try:
            self._stream = library._StreamBase(
                kind="output",
                device=self._output.index,
                samplerate=self.sample_rate,
                channels=len(core.quantum),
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
        return float(self._stream.latency) if self._stream else 0.0

    @property
    def cpu(self) -> float:
        return float(self._stream.cpu_load) if self._stream else 0.0

    def _refusal(self, error: Exception) -> WormwayError:
        return WormwayError(
            f"{self.name} can't be opened at {self.sample_rate} Hz: {error.args[0]}. "
            f"Its own rate is {self._output.sample_rate} Hz; see `wormway devices` for others."
        )
