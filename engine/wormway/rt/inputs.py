"""The live input. It goes on a ring, from which the host captures and the feeds are filled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wormway.dsp.audio_ring import AudioRing
from wormway.dsp.feeds import Feed
from wormway.dsp.listener import Follower, follow
from wormway.dsp.vectors import ZERO, add_ramped, clear, copy
from wormway.modes.common.events import HEARD, Events, post
from wormway.native.atomics import release
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats, FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

# A quantum is rendered one ahead of the output, so this much older input has always come, whatever
# the block.
DELAY = 2 * QUANTUM

INPUT_UNDERFLOW, INPUT_OVERFLOW = 1, 2  # PortAudio's flags

_WILD = np.float32(1e6)


class Inputs(Struct):
    ring: AudioRing
    feeds: list[Feed]  # the mean of the inputs, and then each
    channels: FixedVector[np.int64]  # the device's channel for each input
    stand_in: FixedMatrix[np.float32]  # heard from sample 0, when no device gives an input
    # `take_input` and `listen`, which are compiled only if there is an input.
    take: Callable[[Any, CFloats, int, int, int], None]
    listen: Callable[[Any, int], None]
    follower: Follower  # of the mean
    events: Events
    width: int = 0  # the channels that the device gives
    has_begun: bool = False
    overflows: int = 0


def set_round_trip(inputs: Inputs | None, samples: int) -> None:
    for feed in inputs.feeds if inputs else ():
        feed.lag = DELAY + samples


def round_trip_of(inputs: Inputs | None) -> int:
    return inputs.feeds[0].lag - DELAY if inputs else 0


@kernel
def count_overflow(inputs: Inputs, flags: int) -> None:
    """Input that came too early was dropped, and silence stands for what came too late.

    Either is a hole, once the input has begun: a stream may open before it has.
    """
    if inputs.width == 0:
        return
    if not flags & (INPUT_UNDERFLOW | INPUT_OVERFLOW):
        inputs.has_begun = True
    elif inputs.has_begun:
        inputs.overflows += 1


@kernel
def take_input(inputs: Inputs, given: CFloats, offset: int, time: int, count: int) -> None:
    """Put `count` frames of the device's block, from `offset` on, on the ring at `time`."""
    ring, stand_in, width = inputs.ring.samples, inputs.stand_in, inputs.width
    at = time % ring.shape[1]  # the frames lie within one quantum, so they never wrap
    for index in range(len(ring)):
        for i in range(count):
            sample = ZERO
            if width > 0:
                sample = given[(offset + i) * width + inputs.channels[index]]
            elif time + i < stand_in.shape[1]:
                sample = stand_in[index, time + i]
            ring[index, at + i] = sample if abs(sample) < _WILD else ZERO  # NaN fails too
    release(inputs.ring.end, time + count)


@kernel
def listen(inputs: Inputs, now: int) -> None:
    """Fill the feeds, and report what the input sounds like."""
    ring, mean = inputs.ring.samples, inputs.feeds[0].samples
    at = (now - DELAY) % ring.shape[1]
    clear(mean)
    for index in range(len(ring)):
        samples = inputs.feeds[index + 1].samples
        copy(samples, ring[index, at:])
        add_ramped(mean, samples, 1 / len(ring), 1 / len(ring))
    heard = inputs.follower
    if follow(heard, inputs.feeds[0]):
        reading = heard.loudness, heard.pitch, heard.brightness
        post(inputs.events, HEARD, float(now), (0, 0, int(heard.onset)), reading)
