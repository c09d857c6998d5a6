"""The audio of a mosaic's source and target, however they are given. Nothing is analysed."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.corpus import Corpus, copy_array, read_corpus
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.limits import MIN_SECONDS
from wormway_analysis.listing import Paths, list_files
from wormway_analysis.progress import Progress, unreported
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.store import is_snapshot, open_snapshot

Sound = Snapshot | str | os.PathLike[str] | Paths | tuple[NDArray[Any], int]


def read_source(given: Sound, progress: Progress = unreported) -> Corpus:
    name, source = _read("source", given, progress)
    samples, rate = source.audio.shape[1], source.sample_rate
    if samples < int(MIN_SECONDS * rate):
        raise WormwayError(
            f"{name} lasts only {samples / rate:.3g} s. Give {MIN_SECONDS} s or more."
        )
    if np.ptp(source.audio, axis=1).max() <= 10 ** (SILENCE_DB / 20):
        raise WormwayError(f"{name} is all silence. Give a source with sound in it.")
    return source


def read_target(given: Sound, progress: Progress = unreported) -> Corpus:
    """A target may be silent, and as short as one sample."""
    name, target = _read("target", given, progress)
    if not target.audio.size:
        raise WormwayError(f"{name} is empty. Give one sample at least.")
    return target


def _read(role: str, given: Any, progress: Progress) -> tuple[str, Corpus]:
    """What to call it in a message, and its audio."""
    if isinstance(given, Snapshot):
        return f"The {role}", Corpus(given.audio, given.sample_rate, given.files)
    items = given if isinstance(given, list | tuple) else [given]
    if len(items) == 2 and isinstance(items[0], np.ndarray):
        corpus, faults = copy_array(*items)
        for fault in faults:
            warnings.warn(f"The {role} {fault}.", WormwayWarning, stacklevel=2)
        return f"The {role}", corpus
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise WormwayError(
            f"The {role} can't be this {type(given).__name__}. "
            "Give a path, a list of paths, a snapshot, or a pair of an array and its sample rate."
        )
    return os.fspath(items[0]), _read_files(items, progress)


def _read_files(paths: Sequence[str | os.PathLike[str]], progress: Progress) -> Corpus:
    files = list_files(paths)
    for file in files:
        if not file.in_folder and is_snapshot(Path(file.name)):
            if len(files) > 1:
                raise WormwayError(f"{file.name} is a snapshot, which must be given alone.")
            saved = open_snapshot(file.name)
            return Corpus(saved.audio, saved.sample_rate, saved.files)
    corpus, readings = read_corpus(os.fspath(paths[0]), files, progress)
    for file, reading in zip(files, readings, strict=True):
        ending = "." if reading["used"] else "; passing over it."
        for fault in reading["faults"]:
            warnings.warn(f"{file.name} {fault}{ending}", WormwayWarning, stacklevel=2)
    return corpus
