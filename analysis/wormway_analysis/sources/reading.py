"""Reading a source: its files laid end to end, or the user's own array."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.audio.fades import fade_in
from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.audio.offset import remove_offsets
from wormway_analysis.audio.read import read_parts
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import Take, as_floats, lay_end_to_end
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.limits import MAX_CHANNELS, MIN_SECONDS, check_length, layout_fault
from wormway_analysis.base.progress import Progress
from wormway_analysis.metadata.edits import moved, shared
from wormway_analysis.metadata.model import FLOAT, NO_METADATA, Cue, Metadata
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.snapshot.schema import SILENCE_DB, SourceFile
from wormway_analysis.sources.listing import Listed

_JOINT_FADE_SECONDS = 0.002

_FILE_NAME = "<array>"
_REPAIRED_AT_ONCE = 1 << 19


class Reading(TypedDict):
    """How the reading of one file went. It has no name, so it holds for any copy of the file."""

    used: bool
    faults: list[str]


def read_corpus(
    name: str, files: Sequence[Listed], progress: Progress, layout: str | None = None
) -> tuple[Corpus, list[Reading]]:
    """Lay files end to end. There is one reading for each, whether or not it could be used."""
    takes: list[Take] = []
    first_takes: list[tuple[str, int]] = []
    readings: list[Reading] = []
    cues: list[tuple[int, tuple[Cue, ...]]] = []  # by the take that they count from
    metadata, held = NO_METADATA, 0
    for index, file in enumerate(files):
        progress("reading", index / len(files))
        try:
            parts, faults = read_parts(file.name, is_source=True, layout=layout)
        except UnreadableFile as error:
            if not file.in_folder:
                raise
            readings.append({"used": False, "faults": [error.fault]})
            continue
        readings.append({"used": True, "faults": faults})
        first_takes.append((file.name, len(takes)))
        for part in parts:
            metadata = shared(metadata, part.metadata) if takes else part.metadata
            cues.append((len(takes), part.metadata.cues))
            takes += part.takes
            held += sum(take.channels * take.samples for take in part.takes)
        check_length(name, takes[0].sample_rate, takes[0].channels, held // takes[0].channels)
    if not takes:
        raise WormwayError(
            f"{name} holds no audio that can be read: {files[0].name} {readings[0]['faults'][0]}. "
            "Name a folder of recordings."
        )
    audio, rate, channels, starts = lay_end_to_end(name, takes)
    sources = tuple(SourceFile(name, starts[take]) for name, take in first_takes)
    if len(sources) > 1:  # an offset would make a click of each fade
        remove_offsets(audio, rate, [source.start for source in sources])
    for source in sources[1:]:
        _fade_around(audio, source.start, round(_JOINT_FADE_SECONDS * rate))
    placed = (moved(own, starts[take], rate / takes[take].sample_rate) for take, own in cues)
    metadata = replace(metadata, cues=tuple(itertools.chain(*placed)))
    return Corpus(audio, rate, sources, channels, metadata), readings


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
    if np.ptp(audio, axis=1).max() <= 10 ** (SILENCE_DB / 20):  # a constant offset is silent too
        raise WormwayError(f"{name} is all silence. Give a recording with sound in it.")


def _fade_around(audio: Float32s, joint: int, length: int) -> None:
    """Dip to silence at the joint, so that playing across it never clicks."""
    rise = fade_in(length)
    for side in (audio[:, joint:], audio[:, joint - 1 :: -1]):
        side[:, :length] *= rise[: side.shape[1]]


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
