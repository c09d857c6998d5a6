"""The audio of a mosaic's source and target, however they are given. Nothing is analysed."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.audio.offset import without_offsets
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.pipeline.corpus import Corpus, corpus_of
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.listing import Paths, is_one_snapshot, list_files
from wormway_analysis.sources.reading import (
    check_enough_sound,
    copy_array,
    read_corpus,
    report_faults,
)
from wormway_analysis.store.files import open_snapshot

Sound = Snapshot | str | os.PathLike[str] | Paths | tuple[NDArray[Any], int]


def read_source(given: Sound, progress: Progress = unreported) -> Corpus:
    name, source = _read("source", given, progress)
    check_enough_sound(name, source)
    starts = [file.start for file in source.files]
    return replace(source, audio=without_offsets(source.audio, source.sample_rate, starts))


def read_target(given: Sound, progress: Progress = unreported) -> Corpus:
    """A target may be silent, and as short as one sample."""
    name, target = _read("target", given, progress)
    if not target.audio.size:
        raise WormwayError(f"{name} is empty. Give one sample at least.")
    return target


def _read(role: str, given: Any, progress: Progress) -> tuple[str, Corpus]:
    """What to call it in a message, and its audio."""
    if isinstance(given, Snapshot):
        return f"The {role}", corpus_of(given)
    items = given if isinstance(given, list | tuple) else [given]
    if len(items) == 2 and isinstance(items[0], np.ndarray):
        return f"The {role}", copy_array(f"The {role}", *items)
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise WormwayError(
            f"The {role} can't be this {type(given).__name__}. "
            "Give a path, a list of paths, a snapshot, or a pair of an array and its sample rate."
        )
    name, files = os.fspath(items[0]), list_files(items)
    if is_one_snapshot(files):
        return name, corpus_of(open_snapshot(files[0].name))
    corpus, readings = read_corpus(name, files, progress)
    report_faults(files, readings)
    return name, corpus
