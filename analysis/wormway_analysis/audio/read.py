"""Reading any audio file. Its content chooses the decoder; its name plays no part."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio import containers, headers
from wormway_analysis.audio.faults import CUT_SHORT, UNFINISHED, UnreadableFile
from wormway_analysis.audio.mp3 import mp3_parts
from wormway_analysis.audio.ogg import chain_links
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import Block, Take, gather, lay_end_to_end
from wormway_analysis.errors import warn
from wormway_analysis.limits import layout_fault


def read_audio(path: str | os.PathLike[str]) -> tuple[Float32s, int]:
    """A file's audio, (channels, samples), and its rate. Warns of what it had to mend."""
    name = os.fspath(path)
    takes, faults = read_takes(name)
    for fault in faults:
        warn(f"{name} {fault}.")
    audio, sample_rate, _ = lay_end_to_end(name, takes)
    return audio, sample_rate


def read_takes(name: str, *, is_source: bool = False) -> tuple[list[Take], list[str]]:
    """A file's audio, and what was wrong with it, in words that follow its name."""
    path = Path(name)
    faults: list[str] = []
    try:
        if path.exists() and not path.is_file():
            raise UnreadableFile(name, "is not an ordinary file")
        if not path.stat().st_size:
            raise UnreadableFile(name, "is empty")
        decodings = (
            gather(name, _checked(name, blocks) if is_source else blocks)
            for blocks in _decodings(path, faults)
        )
        takes = next(filter(None, decodings), None)
    except OSError as error:
        raise UnreadableFile(name, f"can't be read: {error.strerror}") from error
    if takes is None:
        raise UnreadableFile(name, "holds no audio that can be decoded")
    # The header and the decoder often see the same damage, so the first to tell of it is enough.
    return takes, faults[:1] + repair([page for take in takes for page in take.pages])


def _checked(name: str, blocks: Iterator[Block]) -> Iterator[Block]:
    """Refuse a rate or channels that no source may have, before the rest is decoded."""
    for audio, rate in blocks:
        if fault := layout_fault(rate, len(audio)):
            raise UnreadableFile(name, fault)
        yield audio, rate


def _decodings(path: Path, faults: list[str]) -> Iterator[Iterator[Block]]:
    """Ways to decode the file, best first. The first that gives any audio is taken."""
    from wormway_analysis.audio import ffmpeg, libsndfile

    with path.open("rb") as file:
        start, head = headers.signature(file)
        is_plain = headers.UNCOMPRESSED.match(head) and not headers.is_mpeg_in_wav(file, start)
        wavs = headers.joined_wavs(file, start) if is_plain else []
        length_fault = headers.length_fault(file, wavs[-1] if wavs else start)
        if containers.is_cut_short(file, start):
            length_fault = CUT_SHORT
        endless = headers.without_length(file, start) if length_fault == UNFINISHED else []
        bare_wavs = [headers.bare_wav(file, wav) for wav in wavs]
        links, mp3s = chain_links(file, start), mp3_parts(file, start)
        # Before FFmpeg 8, a tag that follows a FLAC's last frame loses that frame.
        end = headers.before_tags(file) if head.startswith(b"fLaC") else 0
    faults.extend(filter(None, [length_fault, *(link.fault for link in links)]))
    each_wav = itertools.chain.from_iterable(
        libsndfile.decode_pieces(path, faults, pieces) for pieces in bare_wavs
    )

    if len(wavs) > 1:
        yield each_wav
    if endless:  # FFmpeg would swap the bytes of a big-endian WAV
        yield libsndfile.decode_pieces(path, faults, endless)
    elif length_fault == UNFINISHED:
        yield ffmpeg.decode(path, faults, start=start, ignore_length=True)
    if is_plain:
        yield libsndfile.decode(path, faults)
        yield each_wav
    # FFmpeg gets the length of short Vorbis streams wrong, but is better at broken ones.
    yield itertools.chain.from_iterable(
        libsndfile.decode_pieces(path, faults, [range(link.start, link.end)])
        if link.is_vorbis and not link.fault
        else ffmpeg.decode(path, faults, start=link.start, end=link.end)
        for link in links
    )
    yield itertools.chain.from_iterable(
        ffmpeg.decode(path, faults, start=part.start, end=part.stop) for part in mp3s
    )
    yield ffmpeg.decode(path, faults, start=start, end=end)
