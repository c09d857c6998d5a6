"""Reading a source: its files laid end to end, or the user's own array."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.audio.offset import remove_offsets
from wormway_analysis.audio.read import read_parts, takes_of
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import as_floats, lay_end_to_end
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.limits import MAX_CHANNELS, MIN_SECONDS, check_length, layout_fault
from wormway_analysis.base.progress import Progress
from wormway_analysis.metadata.edits import moved, shared
from wormway_analysis.metadata.model import FLOAT, Metadata
from wormway_analysis.pipeline.corpus import Corpus, has_sound
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.sources.joining import (
    Format,
    Piece,
    format_for,
    joined_metadata,
    laid_audio,
    tell_of_reductions,
)
from wormway_analysis.sources.listing import Listed

_FILE_NAME = "<array>"
_REPAIRED_AT_ONCE = 1 << 19


class Reading(TypedDict):
    """How the reading of one file went. It has no name, so it holds for any copy of the file."""

    used: bool
    faults: list[str]


def read_file(name: str, layout: str | None, *, is_alone: bool) -> tuple[Corpus, list[str]]:
    """Its audio, and what was wrong with it. Raises UnreadableFile."""
    parts, faults = read_parts(name, is_source=True, layout=layout)
    takes = takes_of(parts)
    audio, rate, channels, starts = lay_end_to_end(name, takes)
    firsts = itertools.accumulate((len(part.takes) for part in parts), initial=0)
    cues = (
        moved(part.metadata.cues, starts[first], rate / takes[first].sample_rate)
        for part, first in zip(parts, firsts, strict=False)
    )
    metadata = functools.reduce(shared, (part.metadata for part in parts))
    metadata = replace(metadata, cues=tuple(itertools.chain(*cues)))
    if not is_alone:  # an offset would make a click of each fade
        remove_offsets(audio, rate)
    return Corpus(audio, rate, (SourceFile(name, 0),), channels, metadata), faults


def read_corpus(
    name: str, files: Sequence[Listed], progress: Progress, layout: str | None = None
) -> tuple[Corpus, list[Reading]]:
    """Lay files end to end. There is one reading for each, whether or not it could be used."""
    read: dict[int, Corpus] = {}
    readings, held = list[Reading](), 0
    for index, file in enumerate(files):
        progress("reading", index / len(files))
        try:
            own, faults = read_file(file.name, layout, is_alone=len(files) == 1)
        except UnreadableFile as error:
            if not file.in_folder:
                raise
            readings.append({"used": False, "faults": [error.fault]})
            continue
        readings.append({"used": True, "faults": faults})
        read[len(read)], held = own, held + own.audio.size
        check_length(name, own.sample_rate, len(own.audio), held // len(own.audio))
    check_any_used(name, files, readings)
    if len(read) == 1:
        return read[0], readings
    pieces = [Piece(x.sample_rate, len(x.audio), x.audio.shape[1], x.layout) for x in read.values()]
    names, told = [x.files[0].name for x in read.values()], [x.metadata for x in read.values()]
    return joined_corpus(
        format_for(name, pieces),
        names,
        pieces,
        told,
        lambda n, out: np.copyto(out, read.pop(n).audio),
    ), readings


def joined_corpus(
    chosen: Format,
    names: Sequence[str],
    pieces: Sequence[Piece],
    metadata: Sequence[Metadata],
    read: Callable[[int, Float32s], None],
) -> Corpus:
    files = tuple(map(SourceFile, names, chosen.edges(pieces)))
    tell_of_reductions(names, pieces, chosen.sample_rate, chosen.channels)
    audio, told = laid_audio(pieces, chosen, read), joined_metadata(metadata, pieces, chosen)
    return Corpus(audio, chosen.sample_rate, files, chosen.layout, told)


def check_any_used(name: str, files: Sequence[Listed], readings: Sequence[Reading]) -> None:
    if not any(reading["used"] for reading in readings):
        raise WormwayError(
            f"{name} holds no audio that can be read: {files[0].name} {readings[0]['faults'][0]}. "
            "Name a folder of recordings."
        )


def report_faults(files: Sequence[Listed], readings: Sequence[Reading]) -> None:
    """Warn of what was mended or passed over. Readings from the cache may hold a refusal too."""
    for file, reading in zip(files, readings, strict=True):
        for fault in reading["faults"]:
            if not (reading["used"] or file.in_folder):
                raise UnreadableFile(file.name, fault)
            warn(f"{file.name} {fault}{'' if reading['used'] else '; passing over it'}.")


def check_enough_sound(name: str, corpus: Corpus) -> None:
    """Refuse a source that is too short or too quiet to make anything of."""
    audio, sample_rate = corpus.audio, corpus.sample_rate
    if audio.shape[1] < int(MIN_SECONDS * sample_rate):
        raise WormwayError(
            f"{name} is too short: {audio.shape[1] / sample_rate:.3g} s. "
            f"Give {MIN_SECONDS} s of sound at least."
        )
    if not has_sound(audio):
        raise WormwayError(f"{name} is all silence. Give a recording with sound in it.")


def copy_array(name: str, array: ArrayLike, sample_rate: int) -> Corpus:
    """A mended copy of (samples,) or (samples, channels). Messages call it `name`."""
    samples = _as_samples(name, array)
    rate: Any = sample_rate
    if not isinstance(rate, Real) or isinstance(rate, bool) or not float(rate).is_integer():
        raise WormwayError(f"sample_rate is {rate!r}, but must be a whole number of Hz.")
    if fault := layout_fault(int(sample_rate), samples.shape[1]):
        raise WormwayError(f"{name} {fault}.")
    check_length(name, int(sample_rate), samples.shape[1], len(samples))
    audio = as_floats(samples.T, np.float32)
    starts = range(0, len(samples), _REPAIRED_AT_ONCE)
    faults = repair([audio[:, start : start + _REPAIRED_AT_ONCE] for start in starts])
    for fault in faults:
        warn(f"{name} {fault}.")
    return Corpus(
        audio, int(sample_rate), (SourceFile(_FILE_NAME, 0),), (), Metadata(encoding=FLOAT)
    )


def _as_samples(name: str, array: ArrayLike) -> np.ndarray[Any, Any]:
    samples = np.asarray(array)
    # int64 is what a list of integers becomes, and says nothing of their scale.
    if samples.dtype.kind != "f" and (samples.dtype.kind not in "iu" or samples.itemsize > 4):
        raise WormwayError(
            f"{name} holds {samples.dtype}. Give floats, or PCM as uint8, int16 or int32."
        )
    if samples.ndim not in (1, 2):
        raise WormwayError(
            f"{name} has the shape {samples.shape}. Give (samples,) or (samples, channels)."
        )
    if samples.ndim == 2 and len(samples) <= MAX_CHANNELS < samples.shape[1]:
        raise WormwayError(
            f"{name} has the shape {samples.shape}, but must be (samples, channels). "
            "Give its transpose, array.T."
        )
    return samples if samples.ndim == 2 else samples[:, None]
