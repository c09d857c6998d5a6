"""Writing AIFF, FLAC, Ogg and MP3, with libsndfile."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from wormway_analysis.audio.formats import MP3, OGG, Format
from wormway_analysis.audio.libsndfile import SUBTYPES, native_name
from wormway_analysis.audio.ogg import vorbis_order
from wormway_analysis.metadata.model import Encoding

_BLOCK = 8192  # one large write of Vorbis overflows libsndfile's stack
_ROOM_BYTES = 1 << 16

_LOSSY: dict[Format, dict[str, Any]] = {
    OGG: {"subtype": "VORBIS", "compression_level": 0.2},
    MP3: {"subtype": "MPEG_LAYER_III", "compression_level": 0.1, "bitrate_mode": "VARIABLE"},
}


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
