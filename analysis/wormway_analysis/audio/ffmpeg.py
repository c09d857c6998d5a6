"""Decoding with FFmpeg, through PyAV: compressed audio, and the sound of videos."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.container import InputContainer

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.headers import CUT_SHORT
from wormway_analysis.audio.pcm import as_float32
from wormway_analysis.audio.takes import Block

DAMAGED = "is damaged; using the audio that could be decoded"

_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_PLAYLISTS = {"concat", "dash", "hls"}
_KNOW_THEIR_LENGTH = {"ape", "au", "caf", "flac", "mov", "tta", "w64", "wv"}
_CODEC_PADDING_SECONDS = 0.15


def decode(
    path: Path, faults: list[str], *, start: int = 0, end: int = 0, ignore_length: bool = False
) -> Iterator[Block]:
    """Yield the audio between two bytes of a file (an `end` of 0 is its end), or nothing."""
    # The explicit protocols keep a name with a colon, or a playlist, from reaching the network.
    url = f"subfile,,start,{start},end,{end},,:file:{path.absolute()}"
    options = {"protocol_whitelist": "subfile,file", "ignore_length": str(int(ignore_length))}
    try:
        container = av.open(url, container_options=options, metadata_errors="ignore")
    except av.FFmpegError:
        return
    with container:
        stream = container.streams.best("audio")
        readable = isinstance(stream, av.AudioStream) and stream.codec_context is not None
        if not readable or container.format.name in _PLAYLISTS:
            return
        assert isinstance(stream, av.AudioStream)
        seconds = 0.0
        for frame in _frames(container, stream, faults):
            seconds += frame.samples / frame.sample_rate
            yield _samples_of(frame), frame.sample_rate
        if seconds < _promised_seconds(container, stream) - _CODEC_PADDING_SECONDS:
            faults.append(DAMAGED if DAMAGED in faults else CUT_SHORT)


def _frames(
    container: InputContainer, stream: av.AudioStream, faults: list[str]
) -> Iterator[av.AudioFrame]:
    """Decode all that can be decoded: one bad packet doesn't lose those after it."""
    stream.codec_context.options = {"err_detect": "crccheck+explode"}
    try:
        for packet in container.demux(stream):
            try:
                yield from stream.decode(packet)
            except av.FFmpegError:
                faults.append(DAMAGED)
    except av.FFmpegError:
        faults.append(DAMAGED)


def _samples_of(frame: av.AudioFrame) -> Float32s:
    dtype, channels = _DTYPES[frame.format.packed.name], frame.layout.nb_channels
    if frame.format.is_planar:
        planes = (memoryview(AudioPlane(frame, channel)) for channel in range(channels))
        return as_float32(np.array([np.frombuffer(p, dtype, frame.samples) for p in planes]))
    interleaved = np.frombuffer(memoryview(AudioPlane(frame, 0)), dtype, frame.samples * channels)
    return as_float32(interleaved.reshape(-1, channels).T)


def _promised_seconds(container: InputContainer, stream: av.AudioStream) -> float:
    """The length that the header states, or 0 where FFmpeg only guesses it from the bit rate."""
    name = container.format.name.split(",")[0]
    has_xing_header = name == "mp3" and bool(stream.start_time)
    if (name in _KNOW_THEIR_LENGTH or has_xing_header) and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    if name == "matroska" and len(container.streams) == 1 and container.duration:
        return container.duration / av.time_base
    return 0.0
