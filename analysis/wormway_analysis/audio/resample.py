"""Changing the sample rate, with soxr."""

from collections.abc import Iterable, Iterator

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.parallel import chunks, on_all_cores

_BLOCK = 1 << 16
_LONG = 1 << 22  # samples, that are worth a thread for each channel


def resampled_length(samples: int, from_rate: int, to_rate: int) -> int:
    """The nearest whole number of samples that last as long, and never none for some."""
    return max(min(samples, 1), (2 * samples * to_rate + from_rate) // (2 * from_rate))


def resample(audio: Float32s, from_rate: int, to_rate: int) -> Float32s:
    """The audio at another rate, with no delay. Where the rates are equal, the same array."""
    if from_rate == to_rate:
        return audio
    channels, samples = audio.shape
    result = np.zeros((channels, resampled_length(samples, from_rate, to_rate)), np.float32)

    def convert(rows: slice) -> None:
        resample_into(result[rows], [audio[rows]], from_rate, to_rate)

    on_all_cores(convert, chunks(channels, 1 if samples > _LONG else channels))
    return result


def resample_into(out: Float32s, pieces: Iterable[Float32s], from_rate: int, to_rate: int) -> None:
    """Fill `out`, which is `resampled_length` long, from consecutive pieces of audio."""
    if from_rate != to_rate:
        pieces = resampled_pieces(pieces, len(out), from_rate, to_rate)
    for piece in pieces:
        count = min(piece.shape[1], out.shape[1])
        out[:, :count] = piece[:, :count]
        out = out[:, count:]


def resampled_pieces(
    pieces: Iterable[Float32s], channels: int, from_rate: int, to_rate: int
) -> Iterator[Float32s]:
    import soxr

    stream = soxr.ResampleStream(from_rate, to_rate, channels, dtype="float32", quality="HQ")
    for piece in pieces:
        for start in range(0, piece.shape[1], _BLOCK):
            yield stream.resample_chunk(np.ascontiguousarray(piece[:, start : start + _BLOCK].T)).T
    yield stream.resample_chunk(np.empty((0, channels), np.float32), last=True).T
