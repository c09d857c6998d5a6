"""A recording as the callback sees it."""

import math

import numpy as np
from numpy.typing import NDArray

from wormway.dsp.vectors import copy
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

JOINT_SECONDS = 0.002  # at the front of a window, which are bent to meet the fixed part

_POLARITY_SAMPLES = 1 << 16
_OPPOSED = -0.3  # a correlation below this marks a channel as inverted
_EDGE_RAMP = 256  # samples in which the first and last value fall to zero, outside the source


class Source(Struct):
    tag: int  # names it in events
    sample_rate: float  # the device's
    audio: FixedMatrix[np.float32]  # (channels, samples)
    sound: FixedMatrix[np.float32]  # what is played: the same, or its channels once for each stem
    guide: FixedMatrix[np.float32]  # (1, samples / decimation): a mono copy for coarse searches
    decimation: int
    polarity: FixedVector[np.float32]  # ±1 for each channel, such that their sum doesn't cancel
    window: float
    hop: float
    attacks: FixedVector[np.float64]
    beats: FixedVector[np.float64]  # empty without a beat; else they span the whole source
    bpm: float  # the commonest, like the next; 0 without a beat
    beats_per_bar: int
    cycle: int  # beats that a jump should move by a multiple of
    # For each of `beats`. See `Beat` in the snapshot's schema.
    bar_places: FixedVector[np.int32]
    metres: FixedVector[np.int32]
    beat_keys: FixedVector[np.int32]
    tempi: FixedVector[np.float64]  # smoothed, for a clock to follow
    section_starts: FixedVector[np.float64]  # and then the source's end
    # A live capture makes many sources on one timeline: a fixed part, then a window on the input.
    timeline: int
    fixed: float
    dropped: float  # captured samples that have left the window
    # Avoided stretches have been cut out, and the holes patched.
    hole_starts: FixedVector[np.float64]
    hole_ends: FixedVector[np.float64]
    hole_exits: FixedVector[np.float64]  # where to go instead of each
    patching: int = 0  # the same for sources with the same patches


def polarity_of(audio: Float32s) -> Float32s:
    """±1 for each channel, such that their sum doesn't cancel."""
    sample = audio[:, :: audio.shape[1] // _POLARITY_SAMPLES + 1].astype(np.float64)
    products = sample @ sample.T
    powers = np.diag(products)
    loudest = np.argmax(powers)
    is_inverted = products[loudest] < _OPPOSED * np.sqrt(powers * powers[loudest])
    return np.where(is_inverted, -1, 1).astype(np.float32)


@kernel
def length(source: Source) -> int:
    return int(source.audio.shape[1])


@kernel
def carried(old: Source, new: Source, place: float) -> float:
    """Where a place in one source is in another. Negative if it isn't there."""
    if old is new or (old.timeline == new.timeline and place < old.fixed):
        return place
    moved = place + old.dropped - new.dropped
    return moved if old.timeline == new.timeline and new.fixed <= moved < length(new) else -1.0


@kernel
def count_up_to(rising: NDArray[np.float64 | np.int32], value: float) -> int:
    """How many of the rising numbers are at most `value`."""
    low, high = 0, len(rising)
    while low < high:  # halves the range, so it is bounded
        middle = (low + high) >> 1
        if rising[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def outside_holes(source: Source, place: float) -> float:
    """`place`, unless it is in an avoided stretch; then where the source goes on."""
    hole = count_up_to(source.hole_starts, place) - 1
    return source.hole_exits[hole] if hole >= 0 and place < source.hole_ends[hole] else place


@kernel
def attacks_around(source: Source, place: float) -> tuple[float, float]:
    """The last attack up to `place` and the first after it; infinitely far if there is none."""
    passed = count_up_to(source.attacks, place)
    last = source.attacks[passed - 1] if passed > 0 else -math.inf
    return last, source.attacks[passed] if passed < len(source.attacks) else math.inf


@kernel
def fetch(source: Source, channel: int, first: int, out: Float32s) -> None:
    """Fill `out` from `first` on, which may lie anywhere."""
    samples = source.sound[channel]
    if first >= 0 and first + len(out) <= len(samples):
        copy(out, samples[first:])
        return
    for i in range(len(out)):
        nearest = min(max(first + i, 0), len(samples) - 1)
        out[i] = samples[nearest] * max(0.0, 1.0 - abs(first + i - nearest) / _EDGE_RAMP)
