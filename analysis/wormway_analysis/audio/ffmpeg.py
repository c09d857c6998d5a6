"""Decoding with FFmpeg, through PyAV: compressed audio, and the sound of videos."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.container import InputContainer
from numpy.typing import NDArray

from wormway_analysis.audio.faults import CUT_SHORT, DAMAGED, LEFT_OVER, OTHER_TRACKS
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.takes import Block
from wormway_analysis.base.limits import check_length
from wormway_analysis.channels.layouts import AUX, CHANNELS, Layout, layout_named
from wormway_analysis.metadata.model import DOUBLE, Encoding

_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_PLAYLISTS = {"concat", "dash", "hls"}
_EXACT_LENGTH = {"ape", "flac", "tta", "wv"}
_PADDED_LENGTH = {"mov", "ogg"}
_PADDING_SECONDS = 0.15
_FIRST_BAD_PACKETS = 4  # a stream that was joined midway begins with a few
# The bytes of a frame's header that decide its size, to within its padding.
_SIZE_CODES = {"mp2": slice(3), "mp3": slice(3), "ac3": slice(4, 5), "eac3": slice(2, 4)}
_MOST_PADDING = 2
_MOST_UNREAD = 1 << 15  # bytes: more than a packet of any container
_OUR_NAMES = {"DL": "FL", "DR": "FR", "SDL": "SL", "SDR": "SR", "SSL": "SL", "SSR": "SR"}
# Tags that are not UTF-8 must not keep a file shut. From 19 on, PyAV does this unasked.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def opened(path: Path, start: int, end: int, ignore_length: bool = False) -> InputContainer | None:
    """What lies between two bytes of a file."""
    # The explicit protocols keep a name with a colon, or a playlist, from reaching the network.
    url = f"subfile,,start,{start},end,{end},,:file:{path.absolute()}"
    options = {"protocol_whitelist": "subfile,file"}
    if ignore_length:  # an option of WAV alone
        options["ignore_length"] = "1"
    try:
        kind = "wav" if ignore_length else None
        container = av.open(url, "r", kind, container_options=options, **_ANY_TAGS)
    except av.FFmpegError:
        return None
    return cast(InputContainer, container)


def main_stream(container: InputContainer) -> av.AudioStream | None:
    stream = container.streams.best("audio")
    is_playlist = container.format.name in _PLAYLISTS
    # A stream has no context where FFmpeg lacks its decoder.
    is_sound = isinstance(stream, av.AudioStream) and stream.codec_context and not is_playlist
    return cast(av.AudioStream, stream) if is_sound else None


def layout_of(layout: av.AudioLayout) -> Layout:
    return _layout_named(layout.name, layout.nb_channels)


def decode(
    path: Path,
    faults: list[str],
    start: int,
    end: int,
    *,
    ignore_length: bool = False,
    fills_it: bool = False,
) -> Iterator[Block]:
    """Yield the audio between two bytes of a file, or nothing.

    If it `fills_it`, as in a format with no index at its end, any bytes left over are a fault.
    """
    if (container := opened(path, start, end, ignore_length)) is None:
        return
    with container:
        if stream := main_stream(container):
            rate, channels = stream.codec_context.sample_rate, stream.codec_context.channels
            promised = round(_promised_seconds(container, stream) * rate)
            check_length(str(path), rate, channels, promised)
            packets = _Packets(container, stream)
            yield from _blocks(packets, container, stream, faults)
            is_alone = all(each is stream or is_a_cover(each) for each in container.streams)
            left = end - start - packets.end
            if fills_it and is_alone and packets.end and left > _MOST_UNREAD:
                faults.append(LEFT_OVER.format(left))
            if len(container.streams.audio) > 1:
                faults.append(OTHER_TRACKS.format(len(container.streams.audio)))


def decoded_peak(path: Path) -> float:
    """Of a lossy file that we have written, which may peak higher than its source."""
    if (container := opened(path, 0, path.stat().st_size)) is None:
        return 0.0
    with container:
        frames = container.decode(container.streams.audio[0])
        return max((peak(_samples_of(frame)) for frame in frames), default=0.0)


def is_a_cover(stream: av.stream.Stream) -> bool:
    return bool(stream.disposition & stream.disposition.attached_pic)


class _Packets:
    """Those of one stream, and the byte up to which they have been read."""

    def __init__(self, container: InputContainer, stream: av.AudioStream) -> None:
        self._all, self.end = container.demux(stream), 0

    def __iter__(self) -> Iterator[Any]:
        for packet in self._all:
            if place := packet.pos or self.end:  # not every packet knows its place
                self.end = place + packet.size
            yield packet


def _blocks(
    packets: _Packets, container: InputContainer, stream: av.AudioStream, faults: list[str]
) -> Iterator[Block]:
    seconds, errors, is_lossless = 0.0, 0, stream.codec_context.codec.lossless
    for frame in _frames(packets, container, stream):
        if frame is None:
            errors += 1
            continue
        if errors > (0 if seconds else _FIRST_BAD_PACKETS):
            faults.append(DAMAGED)
        seconds, errors = seconds + frame.samples / frame.sample_rate, 0
        samples = _samples_of(frame)
        encoding = _encoding_of(samples, is_lossless)
        yield Block(samples, frame.sample_rate, layout_of(frame.layout), encoding)
    # An error after all that was promised is only a tag or some padding.
    promised = _promised_seconds(container, stream)
    if seconds < promised or (errors and not promised):
        faults.append(CUT_SHORT if errors else DAMAGED)


def _frames(
    packets: _Packets, container: InputContainer, stream: av.AudioStream
) -> Iterator[av.AudioFrame | None]:
    """Decode all that can be decoded, with None for each error: a bad packet loses only itself."""
    decoder = stream.codec_context
    if not decoder.codec.lossy:  # many MP3s that play well have wrong checksums
        decoder.options["err_detect"] = "crccheck+explode"
    if (container.format.name, decoder.name) == ("caf", "alac"):
        decoder.options["flags2"] = "+skip_manual"  # or the last packet is trimmed twice
    size_code, is_cut = _SIZE_CODES.get(decoder.name.removesuffix("float")), False
    sizes: dict[bytes, int] = {}
    try:
        for packet in packets:
            if packet.size:
                is_cut = packet.is_corrupt and not decoder.name.startswith("pcm")
                if size_code:  # these decoders hide a frame that lacks its end
                    whole = sizes.setdefault(bytes(packet)[size_code], packet.size)
                    is_cut |= packet.size < whole - _MOST_PADDING
            try:
                yield from decoder.decode(packet)
            except av.FFmpegError:
                yield None
    except av.FFmpegError:
        yield None
    if is_cut:
        yield None


def _samples_of(frame: av.AudioFrame) -> NDArray[Any]:
    dtype, channels = _DTYPES[frame.format.packed.name], frame.layout.nb_channels
    if frame.format.is_planar:
        planes = (memoryview(AudioPlane(frame, channel)) for channel in range(channels))
        return np.array([np.frombuffer(plane, dtype, frame.samples) for plane in planes])
    interleaved = np.frombuffer(memoryview(AudioPlane(frame, 0)), dtype, frame.samples * channels)
    return interleaved.reshape(-1, channels).T


def _encoding_of(samples: NDArray[Any], is_lossless: bool) -> Encoding | None:
    if samples.dtype.kind == "f":
        return Encoding(8 * samples.itemsize, is_float=True) if is_lossless else None
    if samples.itemsize == 4 and not (samples & 0xFF).any():  # 24 bits come as 32
        return Encoding(24)
    return DOUBLE if samples.itemsize == 8 else Encoding(8 * samples.itemsize)


@functools.cache
def _layout_named(name: str, channels: int) -> Layout:
    """Empty where FFmpeg only counts the channels."""
    try:
        names = [channel.name for channel in av.AudioLayout(name).channels]
    except ValueError:  # a long one, whose name PyAV has cut
        return ()
    ours = (_OUR_NAMES.get(name, name.replace("AMBI", "ACN")) for name in names)
    layout = tuple(name if name in CHANNELS else AUX for name in ours)
    return layout_named(",".join(layout), channels) if set(layout) != {AUX} else ()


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
    elif name in ("wav", "w64"):  # whose reader finds the frames of only some codecs
        stated *= not stream.codec_context.name.startswith(("pcm", "mp"))
    elif name not in _PADDED_LENGTH and not (name == "mp3" and stream.start_time):  # Xing header
        return 0
    return max(0, stated - _PADDING_SECONDS)
