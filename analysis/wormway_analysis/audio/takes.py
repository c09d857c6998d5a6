"""Decoded audio on its way into one array.

Headers lie about length, so audio is gathered in pages. Each goes back to the system as soon as
it has been copied, which keeps the peak of memory near one copy.
"""

import itertools
import mmap
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.resample import resample_into, resampled_length
from wormway_analysis.limits import check_length

Block = tuple[Float32s, int]
"""Some samples from a decoder, and their rate."""

_PAGE_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Take:
    """A stretch of audio with one rate and one number of channels."""

    sample_rate: int
    channels: int
    samples: int
    pages: deque[Float32s]


def gather(name: str, blocks: Iterable[Block]) -> list[Take]:
    """Nearly always one take, but files that were joined may change their layout midway."""
    takes = []
    sounding = (block for block in blocks if block[0].size)
    for (rate, channels), run in itertools.groupby(sounding, lambda b: (b[1], len(b[0]))):
        pages: deque[Float32s] = deque()
        samples = 0
        for page in _pages(audio for audio, _ in run):
            pages.append(page)
            samples += page.shape[1]
            check_length(name, rate, channels, samples)
        takes.append(Take(rate, channels, samples, pages))
    return takes


def lay_end_to_end(name: str, takes: Sequence[Take]) -> tuple[Float32s, int, list[int]]:
    """Empty the takes into one array, at their highest rate and with their most channels.

    Returns the audio, its rate, and where each take starts. Mono sounds in the first two channels;
    other takes leave silent the channels that they lack.
    """
    rate = max(take.sample_rate for take in takes)
    channels = max(take.channels for take in takes)
    lengths = (resampled_length(take.samples, take.sample_rate, rate) for take in takes)
    edges = [0, *itertools.accumulate(lengths)]
    check_length(name, rate, channels, edges[-1])
    audio = np.zeros((channels, edges[-1]), np.float32)  # takes memory only as it is written
    for take, (start, end) in zip(takes, itertools.pairwise(edges), strict=True):
        pages = (take.pages.popleft() for _ in range(len(take.pages)))
        resample_into(audio[: take.channels, start:end], pages, take.sample_rate, rate)
        if take.channels == 1 < channels:
            audio[1, start:end] = audio[0, start:end]
    return audio, rate, edges[:-1]


def _pages(blocks: Iterable[Float32s]) -> Iterator[Float32s]:
    waiting: list[Float32s] = []
    size = 0
    for block in blocks:
        waiting.append(block)
        size += block.size
        if size >= _PAGE_SAMPLES:
            # Mapped, because the C allocator may keep what is freed.
            page = np.frombuffer(mmap.mmap(-1, 4 * size), np.float32).reshape(len(block), -1)
            yield np.concatenate(waiting, axis=1, out=page)
            waiting, size = [], 0
    if waiting:
        yield np.concatenate(waiting, axis=1)
