"""What a user asks of an analysis, as the command line and the Python API both spell it."""

import os
from dataclasses import fields
from typing import Any

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import BOTH, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.beat_files import read_beats

SETTING_NAMES = tuple("labels" if x.name == "markers" else x.name for x in fields(Settings))


def read_settings(*, labels: object = None, beats: object = None, **others: Any) -> Settings:
    """Files are read here and now, so that neither the cache nor a snapshot needs them."""
    if beats is not None:
        if not isinstance(beats, str | os.PathLike):
            raise WormwayError(f"beats must be the path of a file, not a {type(beats).__name__}.")
        others["beats"] = (read_beats(beats),)
    if labels is None:
        return Settings(**others)
    if not isinstance(labels, str | os.PathLike):
        raise WormwayError(f"labels is {labels!r}, but must be the path of an Audacity label file.")
    from wormway_analysis.units.labels import read_labels

    return Settings(markers=read_labels(labels), **others)


def read_parts(only: object) -> Parts | None:
    """The part that is named; or None, for the usual ones."""
    parts = frozenset(part for part in BOTH if only == part) or None
    if only is not None and not parts:
        raise WormwayError(f"only is {only!r}, but must be frames or units.")
    return parts
