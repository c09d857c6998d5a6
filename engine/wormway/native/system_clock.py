"""The system's monotonic clock, which is read without entering the kernel, and its sleep."""

import contextlib
import ctypes
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wormway.native.compiler import kernel
from wormway.native.hints import CInt, CUInt
from wormway.native.structs import Struct


class _Reading(Struct):
    whole: int = 0  # seconds, or on Windows the counter's ticks
    nanoseconds: int = 0


class SystemClock(Struct):
    read_posix: Callable[[CInt, Any], CInt]
    read_windows: Callable[[Any], CInt]
    pause: Callable[[CUInt], None]
    is_windows: bool
    clock_id: int
    whole_seconds: float  # how long one of `_Reading.whole` is
    pause_seconds: float  # and one unit of `pause`
    reading: _Reading


def new_system_clock() -> SystemClock:
    if sys.platform == "win32":
        system, frequency = ctypes.windll.kernel32, ctypes.c_int64()
        system.QueryPerformanceFrequency(ctypes.byref(frequency))
        read = system.QueryPerformanceCounter
        return SystemClock(read, read, system.Sleep, True, 0, 1 / frequency.value, 1e-3, _Reading())
    system = ctypes.CDLL(None)
    read = system.clock_gettime
    return SystemClock(read, read, system.usleep, False, time.CLOCK_MONOTONIC, 1, 1e-6, _Reading())


@contextlib.contextmanager
def prompt_waking() -> Iterator[None]:
    """Unless it is asked for better, Windows ends a sleep or a timeout only every 15.6 ms."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            stack.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield


@kernel
def now(clock: SystemClock) -> float:
    if clock.is_windows:
        clock.read_windows(clock.reading)
    else:
        clock.read_posix(np.int32(clock.clock_id), clock.reading)  # type: ignore[arg-type]
    return clock.reading.whole * clock.whole_seconds + clock.reading.nanoseconds * 1e-9


@kernel
def sleep(clock: SystemClock, seconds: float) -> None:
    clock.pause(np.uint32(seconds / clock.pause_seconds + 1))  # type: ignore[arg-type]
