"""Writing audio in the format that a file's extension names."""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.formats import WAV, format_for
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.wav import write_wav
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.output import check_destination, written_whole


def check_output(
    path: str | os.PathLike[str],
    sample_rate: int,
    channels: int,
    *,
    samples: int = 0,
    loop: bool = False,
    sources: Iterable[str | os.PathLike[str]] = (),
) -> None:
    """Refuse, before any work is done, a file that `write_audio` couldn't or shouldn't write."""
    check_destination(path, sources)
    format_for(Path(path), sample_rate, channels, samples, loop)


def write_audio(
    path: str | os.PathLike[str],
    blocks: Iterable[Float32s],
    sample_rate: int,
    channels: int,
    *,
    samples: int,
    loop: tuple[int, int] | None = None,
) -> None:
    """Write blocks of (channels, n) that hold `samples` in all, whole or not at all.

    `loop` is the first sample of a loop and the first sample after it.
    """
    chosen = format_for(Path(path), sample_rate, channels, samples, loop is not None)
    if samples < 1:
        raise WormwayError(f"{path} would hold no audio. Ask for one sample at least.")
    if loop is not None and not 0 <= loop[0] < loop[1] <= min(samples, 2**32):
        raise WormwayError(f"{path} can't loop from sample {loop[0]} to {loop[1]} of {samples}.")
    blocks = _counted(blocks, channels, samples)
    with written_whole(path) as draft:
        if chosen is WAV:
            write_wav(draft, blocks, sample_rate, channels, samples, loop)
            return
        from wormway_analysis.audio.encode import add_loop_tags, encode

        encode(draft, _within_full_scale(blocks, path), sample_rate, channels, chosen)
        if loop is not None:
            add_loop_tags(draft, chosen, samples, *loop)


def _counted(blocks: Iterable[Float32s], channels: int, samples: int) -> Iterator[Float32s]:
    """Pass the blocks on, making sure that they are what the header has promised."""
    count = 0
    for block in blocks:
        if block.ndim != 2 or len(block) != channels:
            raise ValueError(f"expected a block of {channels} channels, not {block.shape}")
        count += block.shape[1]
        yield block
    if count != samples:
        raise ValueError(f"expected {samples} samples, not {count}")


def _within_full_scale(
    blocks: Iterable[Float32s], path: str | os.PathLike[str]
) -> Iterator[Float32s]:
    highest = 0.0
    for block in blocks:
        highest = max(highest, peak(block))
        yield np.clip(block, -1, 1)
    if highest > 1.001:
        over = 20 * np.log10(highest)
        message = f"{path} is clipped by up to {over:.1f} dB. A .wav file would keep the peaks."
        warnings.warn(message, WormwayWarning, stacklevel=1)
