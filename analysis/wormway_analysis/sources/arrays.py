"""A corpus from the user's own array."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wormway_analysis.audio.pcm import as_float32
from wormway_analysis.audio.repair import repair
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.limits import MAX_CHANNELS, check_length, layout_fault
from wormway_analysis.metadata.model import FLOAT, Metadata
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.snapshot.schema import SourceFile

_FILE_NAME = "<array>"
_REPAIRED_AT_ONCE = 1 << 19


def copy_array(name: str, array: ArrayLike, sample_rate: int) -> Corpus:
    """A mended copy of (samples,) or (samples, channels). Messages call it `name`."""
    samples = _as_samples(name, array)
    rate: Any = sample_rate
    if not isinstance(rate, Real) or isinstance(rate, bool) or not float(rate).is_integer():
        raise WormwayError(f"sample_rate is {rate!r}, but must be a whole number of Hz.")
    if fault := layout_fault(int(sample_rate), samples.shape[1]):
        raise WormwayError(f"{name} {fault}.")
    check_length(name, int(sample_rate), samples.shape[1], len(samples))
    audio = as_float32(samples.T)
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
