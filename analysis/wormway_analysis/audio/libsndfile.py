"""libsndfile: it decodes uncompressed formats and Vorbis exactly, and writes all but WAV."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED
from wormway_analysis.audio.formats import MP3, OGG, Format
from wormway_analysis.audio.ogg import vorbis_order
from wormway_analysis.audio.splice import Piece, Splice
from wormway_analysis.audio.takes import Block
from wormway_analysis.base.limits import check_length
from wormway_analysis.channels.layouts import usual
from wormway_analysis.metadata.model import DOUBLE, FLOAT, Encoding

SUBTYPES = {
    Encoding(8): "PCM_S8",
    **{Encoding(bits): f"PCM_{bits}" for bits in (16, 24, 32)},
    FLOAT: "FLOAT",
    DOUBLE: "DOUBLE",
}

_ENCODINGS: dict[str, Encoding | None] = {  # the rest, such as A-law, decode to 16 bits
    **{subtype: encoding for encoding, subtype in SUBTYPES.items()},
    **dict.fromkeys(("ALAC_20", "ALAC_24", "DWVW_24"), Encoding(24)),
    "PCM_U8": Encoding(8),
    "ALAC_32": Encoding(32),
    "VORBIS": None,
}
_BLOCK_SAMPLES = 1 << 17
_VORBIS_SLACK = 128  # samples by which FFmpeg's pages may overstate a stream
_UNKNOWN_LENGTH = 2**63 - 1
_CORRECTED_SIZE = re.compile(r"^ *(?:data|Data Size|riff) *: (\d+) \(should be (\d+)\)", re.M)

_BLOCK = 8192  # one large write of Vorbis overflows libsndfile's stack
_ROOM_BYTES = 1 << 16

_LOSSY: dict[Format, dict[str, Any]] = {
    OGG: {"subtype": "VORBIS", "compression_level": 0.2},
    MP3: {"subtype": "MPEG_LAYER_III", "compression_level": 0.1, "bitrate_mode": "VARIABLE"},
}


def native_name(path: Path) -> str | bytes:
    """A name that libsndfile can open, even if it is not valid Unicode."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def _decode(path: Path, faults: list[str], content: Splice | None) -> Iterator[Block]:
    """Yield the audio of a file, or of `content` in its stead; nothing if it can't be read."""
    try:
        file = soundfile.SoundFile(native_name(path) if content is None else content)
    except (soundfile.LibsndfileError, TypeError):  # soundfile wants a layout for a `.raw` name
        return
    with file:
        promised = 0 if file.frames == _UNKNOWN_LENGTH else file.frames
        check_length(str(path), file.samplerate, file.channels, promised)
        if _is_shorter_than_its_header(file):
            faults.append(CUT_SHORT)
        order = np.argsort(vorbis_order(file.channels)) if file.format == "OGG" else slice(None)
        layout = usual(file.channels) if file.format == "OGG" and file.channels <= 8 else ()
        count = _BLOCK_SAMPLES // file.channels
        encoding = _ENCODINGS.get(file.subtype, Encoding(16))
        dtype = "float64" if encoding and encoding.is_wide else "float32"
        try:
            while len(block := file.read(count, dtype=dtype, always_2d=True)):
                promised -= len(block)
                yield Block(block.T[order], file.samplerate, layout, encoding)
        except soundfile.LibsndfileError:
            faults.append(DAMAGED)
        if promised > _VORBIS_SLACK * (file.format == "OGG"):
            faults.append(DAMAGED)


def decode_pieces(path: Path, faults: list[str], pieces: list[Piece]) -> Iterator[Block]:
    """Yield the audio of a part of a file, or of one whose header has been mended."""
    with path.open("rb") as file:
        is_whole = pieces == [range(path.stat().st_size)]  # then no Python slows the reading
        yield from _decode(path, faults, None if is_whole else Splice(file, pieces))


def _is_shorter_than_its_header(file: soundfile.SoundFile) -> bool:
    """For the rarer containers, whose headers we don't read: libsndfile tells only its log."""
    sizes = _CORRECTED_SIZE.findall(file.extra_info) if file.format in ("AU", "CAF", "W64") else []
    return any(int(stated) > int(found) for stated, found in sizes)


def encode(
    path: Path,
    blocks: Iterable[NDArray[Any]],
    sample_rate: int,
    channels: int,
    chosen: Format,
    encoding: Encoding,
) -> None:
    """Write the blocks. A failure to write raises OSError."""
    order = vorbis_order(channels) if chosen is OGG else slice(None)
    layout = {"samplerate": sample_rate, "channels": channels}
    quality = _LOSSY.get(chosen, {"subtype": SUBTYPES[encoding]})
    try:
        with soundfile.SoundFile(
            native_name(path), "w", format=chosen.name, **layout, **quality
        ) as file:
            for block in blocks:
                for start in range(0, block.shape[1], _BLOCK):
                    file.write(block[order, start : start + _BLOCK].T)
    except soundfile.LibsndfileError as error:
        _check_room(path)
        raise OSError(error.error_string.rstrip(".")) from error
    _check_room(path)


def _check_room(path: Path) -> None:
    """libsndfile hides why a write failed, and that its last one did. Writing more shows both."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(_ROOM_BYTES))
    os.truncate(path, size)
