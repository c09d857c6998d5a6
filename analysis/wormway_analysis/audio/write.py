"""Writing audio in the format that a file's extension names."""

import contextlib
import math
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wormway_analysis.audio import describe, headers, ogg, tagging, wav
from wormway_analysis.audio.containers import stated_end
from wormway_analysis.audio.finish import PLAIN, Mastering, gain_for_loudness
from wormway_analysis.audio.formats import (
    AIFF,
    FLAC,
    FLOAT_BITS,
    OGG,
    WAV,
    Format,
    as_integers,
    format_for,
)
from wormway_analysis.audio.splice import read_at
from wormway_analysis.audio.spool import spooling
from wormway_analysis.audio.tagging import Loop
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import check_destination, written_whole
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.metadata.broadcast import stored_as
from wormway_analysis.metadata.edits import at_another_level, widest
from wormway_analysis.metadata.model import NO_METADATA, Encoding, Metadata
from wormway_analysis.metadata.wav_chunks import metadata_chunks

_CEILING_DB, _LOSSY_CEILING_DB = -1, -2  # of the true peak; a lossy encoder overshoots
_AUDIBLE_DB = 0.05
_LOSSY_RETREAT = 0.985  # each encoding overshoots a little differently

_LOSSY_BITS = 4  # for each sample: about what noise takes, at the quality that is written


def check_output(
    path: str | os.PathLike[str],
    sample_rate: int | None = None,
    channels: int | None = None,
    *,
    samples: int = 0,
    loop: bool = False,
    finish: Mastering = PLAIN,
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
    spools = is_spooled + (finish.lufs is not None or not chosen.depths)
    check_room(file, chosen, samples * (channels or 1), bits, spools)


def write_audio(
    path: str | os.PathLike[str],
    blocks: Iterable[Float32s],
    sample_rate: int,
    channels: int,
    *,
    samples: int,
    loop: Loop | None = None,
    finish: Mastering = PLAIN,
    layout: Layout = (),
    metadata: Metadata = NO_METADATA,
    own: Encoding | None = None,
    peak: float = 1.0,
) -> float:
    """Write blocks of (channels, n) that hold `samples` in all, whole or not at all.

    They are stored in their `own` encoding, unless bits are asked for. No sample may pass `peak`.
    Returns the gain that they were given, for their loudness or so that they don't clip.
    """
    chosen = format_for(
        Path(path), sample_rate, channels, samples=samples, loop=bool(loop), bits=finish.bits
    )
    if samples < 1:
        raise WormwayError(f"{path} would hold no audio. Ask for one sample at least.")
    if loop is not None and not 0 <= loop[0] < loop[1] <= min(samples, 2**32):
        raise WormwayError(f"{path} can't loop from sample {loop[0]} to {loop[1]} of {samples}.")
    encoding, blocks = chosen.encoding(finish.bits, own), _counted(blocks, channels, samples)
    lost = tagging.not_held(metadata, layout, chosen)
    if own and not finish.bits and not (chosen.depths and widest(encoding, own) == encoding):
        lost.insert(0, f"{own} samples")
    metadata = tagging.naming_layout(metadata, layout, channels, chosen)
    if encoding != own:
        metadata = stored_as(metadata, sample_rate, channels, encoding)

    def store(file: Path, blocks: Iterable[Float32s], gain: float) -> None:
        told = metadata if gain == 1 else at_another_level(metadata)
        scaled = blocks if gain == 1 else (block * np.float32(gain) for block in blocks)
        stored = scaled if encoding.is_float else as_integers(scaled, encoding.bits)
        if chosen is WAV:
            chunks, trailer = wav.front_and_trailer(metadata_chunks(told, sample_rate, loop))
            header = wav.wav_header(
                sample_rate, channels, samples, encoding, layout, chunks, trailer=trailer
            )
            wav.write_wav(file, header, stored, encoding, trailer)
            return
        from wormway_analysis.audio.libsndfile import encode

        bare = file.with_name(f"bare-{chosen.name}")
        encode(bare, stored, sample_rate, channels, chosen, encoding)
        if not (loop or layout[2:]) and replace(told, encoding=None) == NO_METADATA:
            bare.replace(file)
            return
        with bare.open("rb") as encoded, file.open("wb") as out:
            tagging.copy_tagged(encoded, out, chosen, told, sample_rate, samples, loop, layout)

    gain = 1.0 if encoding.is_float and chosen.depths else 1 / max(peak, 1.0)
    with written_whole(path) as draft, contextlib.ExitStack() as stack:
        if finish.lufs is None and chosen.depths:
            store(draft, blocks, gain)
        else:
            spool = stack.enter_context(spooling(channels, draft.parent))
            for block in blocks:
                spool.append(block)
            if finish.lufs is not None:
                ceiling = _CEILING_DB if chosen.depths else _LOSSY_CEILING_DB
                gain = gain_for_loudness(
                    spool, sample_rate, layout, lufs=finish.lufs, ceiling_db=ceiling, name=str(path)
                )
            store(draft, spool.blocks(0, samples), gain)
            if not chosen.depths:
                from wormway_analysis.audio.ffmpeg import decoded_peak

                while (highest := decoded_peak(draft)) > 1:
                    gain *= _LOSSY_RETREAT / highest
                    store(draft, spool.blocks(0, samples), gain)
    if lost:
        _tell_of_loss(path, chosen, lost)
    if finish.lufs is None:
        tell_of_gain(str(path), gain)
    return gain


def tell_of_gain(name: str, gain: float) -> None:
    if (lowered := -20 * math.log10(gain)) >= _AUDIBLE_DB:
        warn(f"{name} is turned down by {lowered:.1f} dB, which keeps it within full scale.")


def copy_with_loop(
    source: Path, path: Path, metadata: Metadata, sample_rate: int, loop: Loop
) -> bool:
    """The same file with a loop, if it is of the format that `path` names, and was read whole."""
    chosen = format_for(path, loop=True)
    try:
        file = source.open("rb")
    except OSError as error:
        raise WormwayError(f"{source} can't be read: {error.strerror}. Check the path.") from error
    with file:
        if not (metadata.is_one_whole_file and _format_in(file) is chosen):
            return False
        with written_whole(path) as draft, draft.open("wb") as out:
            if chosen is WAV:
                wav.copy_with_loop(file, out, sample_rate, metadata.pitch, loop)
            else:
                tagging.copy_tagged(file, out, chosen, metadata, sample_rate, samples=0, loop=loop)
    if chosen is not WAV and (lost := tagging.not_held(metadata, (), chosen)):
        _tell_of_loss(path, chosen, lost)
    return True


def _format_in(file: BinaryIO) -> Format | None:
    """Of those that hold a loop. A WAV with a tag stuck on either end is not one to copy."""
    start, head = headers.signature(file)
    if describe.WAV.match(head):
        is_bare = not start and read_at(file, stated_end(file, 0) or 0, 3) != b"ID3"
        return WAV if is_bare else None
    if links := ogg.chain_links(file, start):
        return OGG if len(links) == 1 and links[0].is_vorbis else None
    return AIFF if describe.AIFF.match(head) else FLAC if head.startswith(b"fLaC") else None


def _tell_of_loss(path: str | os.PathLike[str], chosen: Format, lost: list[str]) -> None:
    warn(f"{path} is {chosen.name}, which can't hold the source's {'; '.join(lost)}.")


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


def check_room(path: Path, chosen: Format, samples: int, bits: int | None, spools: int) -> None:
    """Refuse a file that can't fit on the disk, and warn if a compressed one may not.

    `samples` counts every channel's, and each of the `spools` is a float copy beside the file.
    """
    waiting = spools * samples * FLOAT_BITS // 8
    most = waiting + samples * (chosen.encoding(bits).bits if chosen.depths else _LOSSY_BITS) // 8
    least = most if chosen in (WAV, AIFF) else waiting
    try:
        usage = shutil.disk_usage(path.resolve().parent)
    except OSError:
        return
    if not usage.total or most <= usage.free:  # some file systems on a network give no size
        return
    when = " while it is made" if spools else ""
    but = f"{when}, and its disk has {_in_words(usage.free)} free"
    if least > usage.free:
        raise WormwayError(
            f"{path} needs {_in_words(least)}{but}. Make room, or write it somewhere else."
        )
    warn(f"{path} may not fit: it could take {_in_words(most)}{but}.")


def _in_words(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
