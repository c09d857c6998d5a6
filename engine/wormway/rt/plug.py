"""What a device's stream calls. One that was given up for dead may wake, so it can be unplugged."""

from typing import Any

import numpy as np

from wormway.native.atomics import Atomic, acquire, release
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats, CInt, CULong
from wormway.native.structs import Struct
from wormway.rt.callback import Callback, Core

FADE_IN = 512  # samples, for a stream that takes over in the middle of a sound


class Plug(Struct):
    callback: Callback
    core: Core
    is_pulled: Atomic
    is_inside: Atomic
    faded: int = FADE_IN


@kernel
def call_through(
    given: CFloats, out: CFloats, frames: CULong, time: Any, flags: CULong, plug: Plug
) -> CInt:
    channels, count = len(plug.core.quantum), int(np.int64(frames))
    if acquire(plug.is_pulled):
        for i in range(count * channels):
            out[i] = 0.0
        return 0
    release(plug.is_inside, 1)
    plug.callback(given, out, frames, time, flags, plug.core)
    release(plug.is_inside, 0)
    for frame in range(min(count, FADE_IN - plug.faded)):
        for channel in range(channels):
            out[frame * channels + channel] *= plug.faded / FADE_IN
        plug.faded += 1
    return 0
