"""Writing AIFF, FLAC, Ogg and MP3, with libsndfile."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import av
import soundfile

from wormway_analysis.arrays import Float32s, Int32s
from wormway_analysis.audio.formats import MP3, OGG, Format
from wormway_analysis.audio.libsndfile import native_name
from wormway_analysis.audio.ogg import vorbis_order

_BLOCK = 8192  # one large write of Vorbis overflows libsndfile's stack
_ROOM_BYTES = 1 << 16

_LOSSY: dict[Format, dict[str, Any]] = {
    OGG: {"subtype": "VORBIS", "compression_level": 0.2},
    MP3: {"subtype": "MPEG_LAYER_III", "compression_level": 0.1, "bitrate_mode": "VARIABLE"},
}


def encode(
    path: Path,
    blocks: Iterable[Float32s | Int32s],
    sample_rate: int,
    channels: int,
    chosen: Format,
    bits: int,
) -> None:
    """Write the blocks. A failure to write raises OSError."""
    order = vorbis_order(channels) if chosen is OGG else slice(None)
    layout = {"samplerate": sample_rate, "channels": channels}
    quality = _LOSSY.get(chosen, {"subtype": f"PCM_{bits}"})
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


def add_loop_tags(path: Path, chosen: Format, samples: int, start: int, end: int) -> None:
    """Copy the packets into a file with the loop's tags, which libsndfile can't write."""
    untagged = path.replace(path.with_name("untagged"))
    with (
        av.open(f"file:{untagged}") as source,
        av.open(f"file:{path}", "w", format=chosen.name.lower()) as tagged,
    ):
        stream = tagged.add_stream_from_template(source.streams.audio[0])
        tagged.metadata.update(LOOPSTART=str(start), LOOPLENGTH=str(end - start))
        for packet in source.demux():
            if packet.pts is not None and packet.duration is not None:
                # The last packet's end is the file's length, which FFmpeg overstates in short Oggs.
                packet.pts = packet.dts = first = min(packet.pts, samples - 1)
                packet.duration = min(packet.duration, samples - first)
                packet.stream = stream
                tagged.mux(packet)
