"""Decoding with FFmpeg, through PyAV: compressed audio, and the sound of videos."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.container import InputContainer

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED
from wormway_analysis.audio.pcm import as_float32
from wormway_analysis.audio.takes import Block
from wormway_analysis.limits import check_length

_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_PLAYLISTS = {"concat", "dash", "hls"}
_EXACT_LENGTH = {"ape", "flac", "tta", "wv"}
_PADDED_LENGTH = {"mov", "ogg"}
_PADDING_SECONDS = 0.15
# Tags that are not UTF-8 must not keep a file shut. From 19 on, PyAV does this unasked.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def decode(
    path: Path, faults: list[str], *, start: int = 0, end: int = 0, ignore_length: bool = False
) -> Iterator[Block]:
    """Yield the audio between two bytes of a file (an `end` of 0 is its end), or nothing."""
    # The explicit protocols keep a name with a colon, or a playlist, from reaching the network.
    url = f"subfile,,start,{start},end,{end},,:file:{path.absolute()}"
    options = {"protocol_whitelist": "subfile,file"}
    if ignore_length:  # an option of WAV alone
        options["ignore_length"] = "1"
    try:
        container = av.open(
            url, "r", "wav" if ignore_length else None, container_options=options, **_ANY_TAGS
        )
    except av.FFmpegError:
        return
    with container:
        stream = container.streams.best("audio")
        is_playlist = container.format.name in _PLAYLISTS
        # A stream has no context where FFmpeg lacks its decoder.
        if isinstance(stream, av.AudioStream) and stream.codec_context and not is_playlist:
            rate, channels = stream.codec_context.sample_rate, stream.codec_context.channels
            promised = round(_promised_seconds(container, stream) * rate)
            check_length(str(path), rate, channels, promised)
            yield from _blocks(container, stream, faults)


def _blocks(
    container: InputContainer, stream: av.AudioStream, faults: list[str]
) -> Iterator[Block]:
    seconds, after_error = 0.0, False
    for frame in _frames(container, stream):
        if frame is not None:
            if after_error and seconds:
                faults.append(DAMAGED)
            seconds += frame.samples / frame.sample_rate
            yield _samples_of(frame), frame.sample_rate
        after_error = frame is None
    # An error after all that was promised is only a tag or some padding.
    promised = _promised_seconds(container, stream)
    if seconds < promised or (after_error and not promised):
        faults.append(CUT_SHORT if after_error else DAMAGED)


def _frames(container: InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame | None]:
    """Decode all that can be decoded, with None for each error: a bad packet loses only itself."""
    decoder = stream.codec_context
    if not decoder.codec.lossy:  # many MP3s that play well have wrong checksums
        decoder.options["err_detect"] = "crccheck+explode"
    if (container.format.name, decoder.name) == ("caf", "alac"):
        decoder.options["flags2"] = "+skip_manual"  # or the last packet is trimmed twice
    try:
        for packet in container.demux(stream):
            try:
                yield from stream.decode(packet)
            except av.FFmpegError:
                yield None
    except av.FFmpegError:
        yield None


def _samples_of(frame: av.AudioFrame) -> Float32s:
    dtype, channels = _DTYPES[frame.format.packed.name], frame.layout.nb_channels
    if frame.format.is_planar:
        planes = (memoryview(AudioPlane(frame, channel)) for channel in range(channels))
        return as_float32(np.array([np.frombuffer(p, dtype, frame.samples) for p in planes]))
    interleaved = np.frombuffer(memoryview(AudioPlane(frame, 0)), dtype, frame.samples * channels)
    return as_float32(interleaved.reshape(-1, channels).T)


def _promised_seconds(container: InputContainer, stream: av.AudioStream) -> float:
    """The least that the header allows, or 0 where FFmpeg only guesses from the bit rate."""
    name = container.format.name.split(",")[0]
    stated = float((stream.duration or 0) * (stream.time_base or 0))
    if name in _EXACT_LENGTH:
        return max(0, stated - 0.001)
    if name == "caf" and stream.codec_context.name.startswith("pcm"):
        stated = stream.frames / max(1, stream.codec_context.sample_rate)
    elif name == "matroska" and len(container.streams) == 1:
        stated = (container.duration or 0) / av.time_base
    elif name not in _PADDED_LENGTH and not (name == "mp3" and stream.start_time):  # Xing header
        return 0
    return max(0, stated - _PADDING_SECONDS)
