"""Decoded audio on its way into one array.

Headers lie about length, so audio is gathered in pages. Each goes back to the system as soon as
it has been copied, which keeps the peak of memory near one copy.
"""

import functools
import itertools
import mmap
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wormway_analysis.audio.resample import resample_into, resampled_length
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.limits import check_length
from wormway_analysis.channels.layouts import MONO, STEREO, Layout, assumed, is_ambisonic, wav_order
from wormway_analysis.channels.mixing import can_mix, mixing, shared_layout
from wormway_analysis.metadata.edits import widest
from wormway_analysis.metadata.model import Encoding

_PAGE_SAMPLES = 1 << 20


class Block(NamedTuple):
    """Some samples from a decoder, in whatever type holds them exactly."""

    audio: NDArray[Any]
    sample_rate: int
    layout: Layout  # as its codec has it
    encoding: Encoding | None


@dataclass(frozen=True)
class Take:
    """A stretch of audio with one rate and one set of channels."""

    sample_rate: int
    channels: int
    samples: int
    pages: deque[Float32s]
    layout: Layout
    encoding: Encoding | None


class Laid(NamedTuple):
    audio: Float32s
    sample_rate: int
    layout: Layout
    starts: list[int]  # of each take


def gather(name: str, blocks: Iterable[Block], dtype: DTypeLike = np.float32) -> list[Take]:
    """Nearly always one take, but a stream may change its rate or its channels midway."""
    takes = []
    sounding = (block for block in blocks if block.audio.size)
    runs = itertools.groupby(sounding, lambda b: (b.sample_rate, len(b.audio), b.layout))
    for (rate, channels, layout), run in runs:
        pages: deque[Float32s] = deque()
        encodings: set[Encoding | None] = set()
        samples = 0
        for page in _pages(run, dtype, encodings):
            pages.append(page)
            samples += page.shape[1]
            check_length(name, rate, channels, samples)
        encoding = functools.reduce(widest, encodings)
        takes.append(Take(rate, channels, samples, pages, layout, encoding))
    return takes


def with_layout(take: Take, layout: Layout) -> Take:
    """Speakers are put in the order of WAV."""
    if order := wav_order(layout):
        layout = tuple(layout[channel] for channel in order)
        for page in take.pages:
            page[:] = page[order]
    return replace(take, layout=layout)


def lay_end_to_end(name: str, takes: Sequence[Take]) -> Laid:
    """Empty the takes into one array, at their highest rate and with all their speakers."""
    rate = max(take.sample_rate for take in takes)
    layout, channels = channels_for((take.layout, take.channels) for take in takes)
    lengths = (resampled_length(take.samples, take.sample_rate, rate) for take in takes)
    edges = [0, *itertools.accumulate(lengths)]
    check_length(name, rate, channels, edges[-1])
    # It takes memory only as it is written.
    audio = np.zeros((channels, edges[-1]), takes[0].pages[0].dtype)
    for take, (start, end) in zip(takes, itertools.pairwise(edges), strict=True):
        convert_into(audio[:, start:end], take, rate, layout)
    return Laid(audio, rate, layout, edges[:-1])


def convert_into(out: Float32s, take: Take, rate: int, layout: Layout) -> None:
    """Empty the take into `out`, which has that rate and layout."""
    pages: Iterable[Float32s] = (take.pages.popleft() for _ in range(len(take.pages)))
    if (take.layout, take.channels) != (layout, len(out)):
        weights = _weights(assumed(take.layout, take.channels), assumed(layout, len(out)))
        if len(out) == 1 < take.channels:  # opposite phases would cancel
            products = take.pages[0] @ take.pages[0].T
            loudest = products[products.diagonal().argmax()]
            weights = np.where(loudest < -0.3 * loudest.max(), -weights, weights)
        pages = map(weights.__matmul__, pages)
    resample_into(out, pages, take.sample_rate, rate)


def channels_for(layouts: Iterable[tuple[Layout, int]]) -> tuple[Layout, int]:
    """The layout and the count of channels that hold all of these."""
    kinds = dict.fromkeys(layouts)
    wide = [kind for kind in kinds if kind[1] > 2]
    if len(kinds) == 1 or len(wide) == 1:
        return (wide or list(kinds))[0]
    if not wide:
        return (), max(channels for _, channels in kinds)
    layout = shared_layout(assumed(*kind) for kind in sorted(wide, key=lambda kind: not kind[0]))
    return layout, len(layout)


def _weights(source: Layout, target: Layout) -> Float32s:
    """Mono sounds in both fronts, and channels that have no places are dealt in their order."""
    if source == MONO != target and not is_ambisonic(target):
        return _weights(STEREO, target) @ np.ones((2, 1), np.float32)
    if can_mix(source, target):
        return mixing(source, target)
    joined = np.arange(len(target))[:, None] == np.arange(len(source)) % len(target)
    return np.asarray(joined / np.sqrt(joined.sum(axis=1, keepdims=True).clip(1)), np.float32)


def _pages(
    blocks: Iterable[Block], dtype: DTypeLike, encodings: set[Encoding | None]
) -> Iterator[Float32s]:
    """The blocks as floats, in larger pieces. Each block's encoding is added to `encodings`."""
    waiting: list[Float32s] = []
    size = 0
    for samples, _, _, encoding in blocks:
        encodings.add(encoding)
        waiting.append(block := as_floats(samples, dtype))
        size += block.size
        if size >= _PAGE_SAMPLES:
            # Mapped, because the C allocator may keep what is freed.
            memory = mmap.mmap(-1, block.itemsize * size)
            page = np.frombuffer(memory, block.dtype).reshape(len(block), -1)
            yield np.concatenate(waiting, axis=1, out=page)
            waiting, size = [], 0
    if waiting:
        yield np.concatenate(waiting, axis=1)


def as_floats(samples: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """A C-contiguous copy. The range of an integer type becomes -1 to 1."""
    with np.errstate(over="ignore"):  # what becomes inf is repaired later
        result = samples.astype(dtype, order="C")
    if samples.dtype.kind in "iu":
        result *= 2.0 ** (1 - 8 * samples.itemsize)
    if samples.dtype.kind == "u":
        result -= 1
    return result
