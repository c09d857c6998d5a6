"""What a device's stream calls. One that was given up for dead may wake, so it can be unplugged."""

import numpy as np

from wormway.native.atomics import Atomic, acquire, release
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats, CInt, CULong
from wormway.native.structs import Struct
from wormway.native.system_clock import SystemClock, now
from wormway.rt.callback import OUTPUT_UNDERFLOW, Callback, Core
from wormway.rt.shedding import weigh_block

FADE_IN = 512  # samples, for a stream that takes over in the middle of a sound

_DRIFT = 1.002  # a device's clock is never this much slower than the system's


class Times(Struct):
    """PortAudio's `PaStreamCallbackTimeInfo`, in seconds."""

    input: float = 0.0
    now: float = 0.0
    output: float = 0.0


class Backlog(Struct):
    """The most sound that a device can still hold. WASAPI never says that it has run out."""

    sample_rate: int
    most: float = 0.0  # the stream's latency; like the rest, in seconds
    held: float = 0.0
    called_at: float = 0.0


class CallbackGuard(Struct):
    callback: Callback
    core: Core
    is_detached: Atomic
    is_inside: Atomic
    clock: SystemClock
    faded: int = FADE_IN
    backlog: Backlog | None = None


@kernel
def _has_run_out(backlog: Backlog, time: float, frames: int) -> bool:
    left = backlog.held - (time - backlog.called_at) if backlog.called_at else backlog.most
    # What a device holds as it starts again is not known, so one dropout is counted once.
    held = backlog.most if left < 0 else min(left, backlog.most)
    backlog.held, backlog.called_at = held + _DRIFT * frames / backlog.sample_rate, time
    return left < 0


@kernel
def call_through(
    given: CFloats, out: CFloats, frames: CULong, time: Times, flags: CULong, guard: CallbackGuard
) -> CInt:
    channels, count = len(guard.core.quantum), int(np.int64(frames))
    if acquire(guard.is_detached):
        for i in range(count * channels):
            out[i] = 0.0
        return 0
    backlog, status = guard.backlog, int(flags)
    if backlog is not None and _has_run_out(backlog, time.now, count):
        status |= OUTPUT_UNDERFLOW
    release(guard.is_inside, 1)
    began = now(guard.clock)
    guard.callback(given, out, frames, time, np.uint32(status), guard.core)  # type: ignore[arg-type]
    lasts = max(count, 1) / guard.core.clock.sample_rate
    weigh_block(guard.core.shedding, now(guard.clock) - began, lasts)
    release(guard.is_inside, 0)
    for frame in range(min(count, FADE_IN - guard.faded)):
        for channel in range(channels):
            out[frame * channels + channel] *= guard.faded / FADE_IN
        guard.faded += 1
    return 0
