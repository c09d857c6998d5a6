"""Reading any audio file. Its content chooses the decoder; its name plays no part."""

import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio import headers
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import Block, Take, gather, lay_end_to_end
from wormway_analysis.errors import WormwayError, WormwayWarning

_UNFINISHED = "has a header that was never finished; using all the audio that follows it"


class UnreadableFile(WormwayError):
    """A file gave no audio. `fault` says why, in words that follow its name."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(name, fault)
        self.name, self.fault = name, fault

    def __str__(self) -> str:
        return f"{self.name} {self.fault}. Give a recording, such as a WAV, FLAC or MP3 file."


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
    faults += repair([page for take in takes for page in take.pages])
    return takes, list(dict.fromkeys(faults))


def _decodings(path: Path, faults: list[str]) -> Iterator[Iterator[Block]]:
    """Ways to decode the file, best first. The first that gives any audio is taken."""
    from wormway_analysis.audio import ffmpeg, libsndfile

    with path.open("rb") as file:
        start, head = headers.signature(file)
        state = headers.sample_chunk_state(file, start)
        links, ogg_is_cut = headers.ogg_links(file, start) if head[:4] == b"OggS" else ([], False)
    if state == "cut short" or ogg_is_cut:
        faults.append(headers.CUT_SHORT)

    if state == "unfinished":
        faults.append(_UNFINISHED)
        yield ffmpeg.decode(path, faults, start=start, ignore_length=True)
    if headers.UNCOMPRESSED.match(head):
        yield libsndfile.decode(path, faults)
    if links:
        # One link at a time: each has its own padding, and may have its own rate and channels.
        yield itertools.chain.from_iterable(
            ffmpeg.decode(path, faults, start=first, end=last)
            for first, last in itertools.pairwise([*links, 0])
        )
    yield ffmpeg.decode(path, faults, start=start)
