"""A loop of ring that the callback writes without ever waiting. Any number of threads may read it.

A sample keeps the number that it has on the engine's clock, so a reader can tell what it missed.
"""

import numpy as np

from wormway.dsp.vectors import copy
from wormway.native.atomics import Atomic, acquire, release
from wormway.native.buffers import silence
from wormway.native.compiler import entry_point, kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s


class AudioRing(Struct):
    samples: Matrix[np.float32]  # (channels, whole quanta)
    end: Atomic  # the sample after the last one written


def new_audio_ring(channels: int, samples: float) -> AudioRing:
    return AudioRing(silence(channels, QUANTUM * (int(samples) // QUANTUM + 2)), Atomic())


@kernel
def write_quantum(ring: AudioRing, time: int, audio: Float32s) -> None:
    at = time % ring.samples.shape[1]
    for channel in range(len(audio)):
        copy(ring.samples[channel, at : at + QUANTUM], audio[channel])
    release(ring.end, time + QUANTUM)


def end_of(ring: AudioRing) -> int:
    return int(entry_point(acquire, is_brief=True)(ring.end))


def read_ring(ring: AudioRing, first: int, end: int) -> tuple[Float32s, int]:
    """Samples up to `end_of` it, and how many of the first were overwritten, and read as 0."""
    size = ring.samples.shape[1]
    audio = ring.samples.take(np.arange(first, end) % size, axis=1)
    lost = min(max(end_of(ring) + QUANTUM - size - first, 0), end - first)
    audio[:, :lost] = 0
    return audio, lost
