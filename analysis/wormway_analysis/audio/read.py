"""Reading any audio file. Its content chooses the decoder; its name plays no part."""

import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio import headers
from wormway_analysis.audio.faults import UNFINISHED, UnreadableFile
from wormway_analysis.audio.ogg import chain_links
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import Block, Take, gather, lay_end_to_end
from wormway_analysis.errors import WormwayWarning


def read_audio(path: str | os.PathLike[str]) -> tuple[Float32s, int]:
    """A file's audio, (channels, samples), and its rate. Warns of what it had to mend."""
    name = os.fspath(path)
    takes, faults = read_takes(name)
    for fault in faults:
        warnings.warn(f"{name} {fault}.", WormwayWarning, stacklevel=2)
    audio, sample_rate, _ = lay_end_to_end(name, takes)
    return audio, sample_rate


def read_takes(name: str) -> tuple[list[Take], list[str]]:
    """A file's audio, and what was wrong with it, in words that follow its name."""
    path = Path(name)
    faults: list[str] = []
    try:
        if path.exists() and not path.is_file():
            raise UnreadableFile(name, "is not an ordinary file")
        if not path.stat().st_size:
            raise UnreadableFile(name, "is empty")
        decodings = (gather(name, blocks) for blocks in _decodings(path, faults))
        takes = next(filter(None, decodings), None)
    except OSError as error:
        raise UnreadableFile(name, f"can't be read: {error.strerror}") from error
    if takes is None:
        raise UnreadableFile(name, "holds no audio that can be decoded")
    # The header and the decoder often see the same damage, so the first to tell of it is enough.
    return takes, faults[:1] + repair([page for take in takes for page in take.pages])


def _decodings(path: Path, faults: list[str]) -> Iterator[Iterator[Block]]:
    """Ways to decode the file, best first. The first that gives any audio is taken."""
    from wormway_analysis.audio import ffmpeg, libsndfile

    with path.open("rb") as file:
        start, head = headers.signature(file)
        is_plain = headers.UNCOMPRESSED.match(head) and not headers.is_mpeg_in_wav(file, start)
        length_fault = headers.length_fault(file, start)
        links = chain_links(file, start)
    faults.extend(filter(None, [length_fault, *(link.fault for link in links)]))

    if length_fault == UNFINISHED and head.startswith(b"FORM"):
        with path.open("rb") as file, headers.without_aiff_length(file, start) as content:
            yield libsndfile.decode(path, faults, content)
    elif length_fault == UNFINISHED:
        yield ffmpeg.decode(path, faults, start=start, ignore_length=True)
    if is_plain:
        yield libsndfile.decode(path, faults)
    if links:
        # FFmpeg gets the length of short Vorbis streams wrong, but is better at broken ones.
        yield itertools.chain.from_iterable(
            libsndfile.decode_vorbis(path, faults, link)
            if link.is_vorbis and not link.fault
            else ffmpeg.decode(path, faults, start=link.start, end=link.end)
            for link in links
        )
    yield ffmpeg.decode(path, faults, start=start)
