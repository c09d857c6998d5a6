"""The audio of a source, ready to analyse: files laid end to end, or the user's own array."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.fades import fade_in
from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.audio.pcm import as_float32
from wormway_analysis.audio.read import read_takes
from wormway_analysis.audio.repair import repair
from wormway_analysis.audio.takes import Take, lay_end_to_end
from wormway_analysis.errors import WormwayError
from wormway_analysis.limits import MAX_CHANNELS, check_length, layout_fault
from wormway_analysis.listing import Listed
from wormway_analysis.progress import Progress
from wormway_analysis.snapshot.schema import SourceFile

ARRAY_NAME = "<array>"

_JOINT_FADE_SECONDS = 0.002
_REPAIRED_AT_ONCE = 1 << 19


class Reading(TypedDict):
    """How the reading of one file went. It has no name, so it holds for any copy of the file."""

    used: bool
    faults: list[str]


@dataclass(frozen=True)
class Corpus:
    """Audio, and where it came from."""

    audio: Float32s
    sample_rate: int
    files: tuple[SourceFile, ...]


def read_corpus(
    name: str, files: Sequence[Listed], progress: Progress
) -> tuple[Corpus, list[Reading]]:
    """Lay files end to end. There is one reading for each, whether or not it could be used."""
    takes: list[Take] = []
    first_takes: list[tuple[str, int]] = []
    readings: list[Reading] = []
    held = 0
    for index, file in enumerate(files):
        progress("reading", index / len(files))
        try:
            own_takes, faults = read_takes(file.name, is_source=True)
        except UnreadableFile as error:
            if not file.in_folder:
                raise
            readings.append({"used": False, "faults": [error.fault]})
            continue
        readings.append({"used": True, "faults": faults})
        first_takes.append((file.name, len(takes)))
        takes += own_takes
        held += sum(take.channels * take.samples for take in own_takes)
        check_length(name, takes[0].sample_rate, takes[0].channels, held // takes[0].channels)
    if not takes:
        raise WormwayError(
            f"{name} holds no audio that can be read: {files[0].name} {readings[0]['faults'][0]}. "
            "Name a folder of recordings."
        )
    audio, sample_rate, starts = lay_end_to_end(name, takes)
    sources = tuple(SourceFile(name, starts[take]) for name, take in first_takes)
    for source in sources[1:]:
        _fade_around(audio, source.start, round(_JOINT_FADE_SECONDS * sample_rate))
    return Corpus(audio, sample_rate, sources), readings


def copy_array(array: ArrayLike, sample_rate: int) -> tuple[Corpus, list[str]]:
    """A copy of (samples,) or (samples, channels), and what had to be mended in it."""
    samples = _as_samples(array)
    rate: Any = sample_rate
    if not isinstance(rate, Real) or isinstance(rate, bool) or not float(rate).is_integer():
        raise WormwayError(f"sample_rate is {rate!r}, but must be a whole number of Hz.")
    if fault := layout_fault(int(sample_rate), samples.shape[1]):
        raise WormwayError(f"The array {fault}.")
    check_length("The array", int(sample_rate), samples.shape[1], len(samples))
    audio = as_float32(samples.T)
    starts = range(0, len(samples), _REPAIRED_AT_ONCE)
    faults = repair([audio[:, start : start + _REPAIRED_AT_ONCE] for start in starts])
    return Corpus(audio, int(sample_rate), (SourceFile(ARRAY_NAME, 0),)), faults


def _as_samples(array: ArrayLike) -> np.ndarray[Any, Any]:
    samples = np.asarray(array)
    # int64 is what a list of integers becomes, and says nothing of their scale.
    if samples.dtype.kind != "f" and (samples.dtype.kind not in "iu" or samples.itemsize > 4):
        raise WormwayError(
            f"The array holds {samples.dtype}. Give floats, or PCM as uint8, int16 or int32."
        )
    if samples.ndim not in (1, 2):
        raise WormwayError(
            f"The array has the shape {samples.shape}. Give (samples,) or (samples, channels)."
        )
    if samples.ndim == 2 and len(samples) <= MAX_CHANNELS < samples.shape[1]:
        raise WormwayError(
            f"The array has the shape {samples.shape}, but must be (samples, channels). "
            "Give its transpose, array.T."
        )
    return samples if samples.ndim == 2 else samples[:, None]


def _fade_around(audio: Float32s, joint: int, length: int) -> None:
    """Dip to silence at the joint, so that playing across it never clicks."""
    rise = fade_in(length)
    for side in (audio[:, joint:], audio[:, joint - 1 :: -1]):
        side[:, :length] *= rise[: side.shape[1]]
