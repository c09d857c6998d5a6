"""PortAudio and its devices. Only this file uses sounddevice, and its private names."""

import atexit
import contextlib
import ctypes
import functools
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wormway.native.compiler import address_of
from wormway.native.structs import address
from wormway.rt.stream import CallbackGuard, call_through
from wormway_analysis.base.errors import WormwayError

WASAPI, CORE_AUDIO = "Windows WASAPI", "Core Audio"

_CLOSING_SECONDS = 2.0

_closing: list[CallbackGuard] = []  # a stream may call back until it has closed


@dataclass(frozen=True)
class Side:
    """The input or the output of a device."""

    index: int
    name: str
    host_api: str
    channels: int
    sample_rate: int
    is_default: bool  # what is used if none is named
    is_preferred: bool  # by its own host API


@functools.cache
def _sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        return None
    return sounddevice


def include_asio() -> None:
    """On Windows, before PortAudio's first use.

    It then loads every ASIO driver, and a bad one can crash it, so this is only done on request.
    """
    os.environ.setdefault("SD_ENABLE_ASIO", "1")


def is_installed() -> bool:
    return _sounddevice() is not None


def shared() -> "PortAudio":
    return PortAudio(_sounddevice())


def outputs() -> list[Side]:
    return shared().sides("output")


def inputs() -> list[Side]:
    return shared().sides("input")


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
    found = [side for side in found if side.host_api == WASAPI] or found  # each API lists them all
    found = [side for side in found if side.is_preferred] or found
    if len(found) > 1:
        choices = ", ".join(f"{side.index} ({side.name}, {side.host_api})" for side in found)
        raise WormwayError(f"several devices match {name!r}; give one's number: {choices}")
    return found[0]


class PortAudio:
    def __init__(self, module: Any) -> None:
        self._module, self.is_shared = module, module is _sounddevice()

    @classmethod
    def afresh(cls) -> "PortAudio":
        """A copy of the library with a state of its own.

        PortAudio looks for devices only as it starts. Starting it again would end every stream of
        the process, and waits for ever on one whose JACK server has gone.
        """
        spec = _sounddevice().__spec__
        module: Any = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module._terminate()  # this only counts down the shared one's users
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                copy = shutil.copy(_file_of(module), folder)
                module._lib = module._ffi.dlopen(copy)
                ctypes.CDLL(copy)  # this is never unloaded, as cffi's would be under its threads
        except OSError as error:
            raise WormwayError(f"PortAudio can't be loaded again: {error}") from error
        return cls(module)

    def look_again(self) -> None:
        """For one made `afresh` that has no stream."""
        with self._refusing():
            if self._module._initialized:
                self._module._terminate()
            self._module._initialize()

    def sides(self, kind: str) -> list[Side]:
        apis, preferred = self._module.query_hostapis(), f"default_{kind}_device"
        # On Windows, PortAudio's own default is MME's, with 90 ms of latency.
        quick = (api[preferred] for api in apis if api["name"] == WASAPI and api[preferred] >= 0)
        default = next(quick, self._module.default.device[kind])
        return [
            Side(
                index,
                device["name"],
                apis[device["hostapi"]]["name"],
                device[f"max_{kind}_channels"],
                round(device["default_samplerate"]),
                is_default=index == default,
                is_preferred=index == apis[device["hostapi"]][preferred],
            )
            for index, device in enumerate(self._module.query_devices())
            if device[f"max_{kind}_channels"] > 0
        ]

    def check(self, output: Side, channels: int | None, sample_rate: int) -> None:
        with self._refusing():
            self._module.check_output_settings(
                output.index, channels, samplerate=sample_rate, extra_settings=self._extras(output)
            )

    def open(
        self, sides: Sequence[tuple[Side, int]], rate: int, block: int | None, guard: CallbackGuard
    ) -> Any:
        """A running stream. `sides` are any input and the output, each with its channels."""
        indices, channels = zip(*((side.index, count) for side, count in sides), strict=True)
        is_duplex, cast = len(sides) == 2, self._module._ffi.cast
        if sys.platform == "win32":
            ctypes.windll.ole32.CoInitialize(None)  # WASAPI and ASIO need it on this very thread
        with self._refusing():
            stream = self._module._StreamBase(
                kind="duplex" if is_duplex else "output",
                device=indices if is_duplex else indices[0],
                channels=channels if is_duplex else channels[0],
                samplerate=rate,
                blocksize=block or 0,  # 0: whatever suits the device
                dtype="float32",
                latency="low",
                extra_settings=self._extras(sides[-1][0]),
                callback=cast("void*", address_of(call_through)),
                userdata=cast("void*", address(guard)),
                wrap_callback=None,
            )
            if guard.backlog:
                guard.backlog.most = stream.latency[1] if is_duplex else stream.latency
            try:
                stream.start()
            except self._module.PortAudioError:
                stream.close()
                raise
        return stream

    def close(self, stream: Any, guard: CallbackGuard) -> None:
        """It waits for ever on a server that has gone, and then would at exit too."""

        def close() -> None:
            stream.stop()
            stream.close()
            _closing.remove(guard)
            atexit.register(self._module._exit_handler)

        atexit.unregister(self._module._exit_handler)
        _closing.append(guard)
        (closer := threading.Thread(target=close, daemon=True)).start()
        closer.join(_CLOSING_SECONDS)

    def _extras(self, side: Side) -> Any:
        """Left to itself, WASAPI takes only the rate that is set in Windows."""
        return self._module.WasapiSettings(auto_convert=True) if side.host_api == WASAPI else None

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except self._module.PortAudioError as error:
            raise WormwayError(error.args[0]) from error


def _file_of(module: Any) -> str:
    """On Linux sounddevice knows only the library's name, so the loader is asked."""
    if Path(module._libname).is_absolute():
        return str(module._libname)
    found = (ctypes.c_char_p * 4)()  # a Dl_info, whose first field is the file
    ctypes.CDLL(None).dladdr(ctypes.CDLL(module._libname).Pa_Initialize, found)
    return os.fsdecode(found[0] or b"")
