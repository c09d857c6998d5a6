"""Laying files end to end, in the rate and the channels that most of them have."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wormway_analysis.audio.fades import fade_in
from wormway_analysis.audio.resample import resampled_length
from wormway_analysis.audio.takes import Take, channels_for, convert_into
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.errors import warn
from wormway_analysis.base.limits import check_length
from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.channels.layouts import STEREO, Layout
from wormway_analysis.metadata.edits import moved, shared
from wormway_analysis.metadata.model import Metadata

_JOINT_FADE_SECONDS = 0.002
_STEP_SHARE = 0.01
_FEW = 1 / 8  # of the files
_MOST_GROWTH = 2  # of the memory, for the sake of less than half of them
_FILES_AT_ONCE = 64


@dataclass(frozen=True)
class Piece:
    """A file's audio, in its own format."""

    sample_rate: int
    channels: int
    samples: int
    layout: Layout
    is_one_shot: bool = False


@dataclass(frozen=True)
class Format:
    sample_rate: int
    channels: int
    layout: Layout

    def edges(self, pieces: Sequence[Piece]) -> list[int]:
        lengths = (resampled_length(x.samples, x.sample_rate, self.sample_rate) for x in pieces)
        return [0, *itertools.accumulate(lengths)]


def format_for(name: str, pieces: Sequence[Piece]) -> Format:
    rates, counts, samples = np.array([(x.sample_rate, x.channels, x.samples) for x in pieces]).T
    # More channels change no other file's sound, as another rate does.
    rate = _highest_usual(rates, samples / rates, fewest=max(_FEW * len(pieces), 1))
    most = _highest_usual(counts, samples / rates, fewest=_FEW * len(pieces))
    layout, channels = channels_for((x.layout, x.channels) for x in pieces if x.channels <= most)
    chosen = Format(rate, channels, layout)
    check_length(name, rate, channels, chosen.edges(pieces)[-1])
    return chosen


def _highest_usual(values: Int64s, seconds: Float64s, fewest: float) -> int:
    for value in np.unique(values)[:0:-1]:
        share = max(np.mean(values >= value), np.average(values >= value, weights=seconds))
        is_cheap = value <= _MOST_GROWTH * np.average(values, weights=seconds)
        if share >= 0.5 or (np.sum(values >= value) > fewest and is_cheap):
            return int(value)
    return int(values.min())


def tell_of_reductions(
    names: Sequence[str], pieces: Sequence[Piece], rate: int, channels: int
) -> None:
    pairs = zip(names, pieces, strict=True)
    if odd := [name for name, x in pairs if x.sample_rate > rate or x.channels > channels]:
        which = f"{odd[0]} and {len(odd) - 1} more play" if odd[1:] else f"{odd[0]} plays"
        warn(f"{which} at {rate} Hz in {channels} ch, to match the rest.")


def laid_audio(
    pieces: Sequence[Piece], chosen: Format, read: Callable[[int, Float32s], None]
) -> Float32s:
    """`read` fills an array with the audio of the piece that has that index."""
    edges, rate = chosen.edges(pieces), chosen.sample_rate
    audio = np.zeros((chosen.channels, edges[-1]), np.float32)
    rise = fade_in(round(_JOINT_FADE_SECONDS * rate))

    def lay(chunk: slice) -> None:
        for index, piece in enumerate(pieces[chunk], chunk.start):
            out = audio[:, edges[index] : edges[index + 1]]
            is_plain = piece.channels <= 2 or piece.layout == chosen.layout
            if is_plain and (piece.sample_rate, piece.channels) == (rate, len(out)):
                read(index, out)
            elif (piece.sample_rate, piece.channels, len(out)) == (
                rate,
                1,
                2,
            ) and chosen.layout in ((), STEREO):
                read(index, out[:1])
                out[1] = out[0]
            else:
                read(index, own := np.empty((piece.channels, piece.samples), np.float32))
                take = Take(
                    piece.sample_rate, len(own), piece.samples, deque([own]), piece.layout, None
                )
                convert_into(out, take, rate, chosen.layout)
            # So that playing across a joint never clicks. A one-shot's click is its attack.
            if index and not piece.is_one_shot and _begins_with_a_step(out[:, : len(rise)]):
                out[:, : len(rise)] *= rise[: out.shape[1]]
            if index < len(pieces) - 1:
                out[:, : -len(rise) - 1 : -1] *= rise[: out.shape[1]]

    on_all_cores(lay, chunks(len(pieces), _FILES_AT_ONCE))
    return audio


def _begins_with_a_step(opening: Float32s) -> bool:
    return bool(np.abs(opening[:, 0]).max() > _STEP_SHARE * np.abs(opening).max())


def joined_metadata(each: Sequence[Metadata], pieces: Sequence[Piece], chosen: Format) -> Metadata:
    rows = zip(each, chosen.edges(pieces), pieces, strict=False)
    cues = (
        moved(x.cues, at, chosen.sample_rate / piece.sample_rate) for x, at, piece in rows if x.cues
    )
    agreed = functools.reduce(shared, dict.fromkeys(each), each[0])
    return replace(agreed, cues=tuple(itertools.chain(*cues)))
