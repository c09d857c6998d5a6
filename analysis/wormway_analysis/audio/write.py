"""Writing audio in the format that a file's extension names."""

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from wormway_analysis.arrays import Float32s, Int32s
from wormway_analysis.audio.depth import FLOAT_BITS, as_integers
from wormway_analysis.audio.finish import PLAIN, Finish, at_loudness
from wormway_analysis.audio.formats import WAV, format_for
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.room import check_room
from wormway_analysis.audio.spool import spooling
from wormway_analysis.audio.wav import write_wav
from wormway_analysis.errors import WormwayError, warn
from wormway_analysis.output import check_destination, written_whole

_CEILING_DB, _LOSSY_CEILING_DB = -1, -2  # of the true peak; a lossy encoder overshoots


def check_output(
    path: str | os.PathLike[str],
    sample_rate: int | None = None,
    channels: int | None = None,
    *,
    samples: int = 0,
    loop: bool = False,
    finish: Finish = PLAIN,
    sources: Iterable[str | os.PathLike[str]] = (),
    options: Collection[str] = (),
    is_spooled: bool = False,
) -> None:
    """Refuse, before any work is done, a file that `write_audio` couldn't or shouldn't write.

    Leave out what is not yet known, and ask again when it is. `options` are as for `format_for`.
    If it `is_spooled`, the caller keeps a copy of the audio beside the file.
    """
    check_destination(path, sources)
    file, bits = Path(path), finish.bits
    chosen = format_for(
        file, sample_rate, channels, samples=samples, loop=loop, bits=bits, options=options
    )
    spools = is_spooled + (finish.lufs is not None)
    check_room(file, chosen, samples * (channels or 1), bits, spools)


def write_audio(
    path: str | os.PathLike[str],
    blocks: Iterable[Float32s],
    sample_rate: int,
    channels: int,
    *,
    samples: int,
    loop: tuple[int, int] | None = None,
    finish: Finish = PLAIN,
) -> None:
    """Write blocks of (channels, n) that hold `samples` in all, whole or not at all.

    `loop` is the first sample of a loop and the first sample after it.
    """
    chosen = format_for(
        Path(path), sample_rate, channels, samples=samples, loop=bool(loop), bits=finish.bits
    )
    if samples < 1:
        raise WormwayError(f"{path} would hold no audio. Ask for one sample at least.")
    if loop is not None and not 0 <= loop[0] < loop[1] <= min(samples, 2**32):
        raise WormwayError(f"{path} can't loop from sample {loop[0]} to {loop[1]} of {samples}.")
    blocks, bits = _counted(blocks, channels, samples), chosen.depth(finish.bits)
    with written_whole(path) as draft, contextlib.ExitStack() as stack:
        if finish.lufs is not None:
            spool = stack.enter_context(spooling(channels, draft.parent))
            ceiling = _CEILING_DB if chosen.depths else _LOSSY_CEILING_DB
            blocks = at_loudness(
                blocks, spool, sample_rate, lufs=finish.lufs, ceiling_db=ceiling, name=str(path)
            )
        if (chosen, bits) != (WAV, FLOAT_BITS):
            blocks = _within_full_scale(blocks, path)
        stored: Iterable[Float32s | Int32s]
        stored = blocks if bits == FLOAT_BITS else as_integers(blocks, bits)
        if chosen is WAV:
            write_wav(draft, stored, sample_rate, channels, samples, loop, bits)
            return
        from wormway_analysis.audio.encode import add_loop_tags, encode

        encode(draft, stored, sample_rate, channels, chosen, bits)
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
        warn(f"{path} is clipped by up to {over:.1f} dB. A float .wav would keep the peaks.")
