"""The names of recordings. One may stand for a file of each player, and none replaces a file."""

import itertools
import os
from pathlib import Path

from wormway.spec.limits import MAX_PLAYERS
from wormway_analysis.audio.appending import check_appendable
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination

EACH_PLAYER = "{player}"


def check_recording(path: Path) -> None:
    """Refuse, before any work is done, a name that can't be recorded to."""
    check_appendable(path)
    for each in _files_of(path):
        if os.path.lexists(each):
            raise WormwayError(
                f"{each} exists, and a recording replaces nothing. Use another name."
            )
        check_destination(each)


def free_name(path: Path) -> Path:
    """`set.wav` if no file has that name; or else the first free of `set-2.wav`, `set-3.wav`…"""
    numbered = (path.parent / f"{path.stem}-{n}{path.suffix}" for n in itertools.count(2))
    names = itertools.chain([path], numbered)
    return next(name for name in names if not any(map(os.path.lexists, _files_of(name))))


def file_of(path: Path, player: int) -> Path:
    return path.parent / path.name.replace(EACH_PLAYER, str(player + 1))


def _files_of(path: Path) -> list[Path]:
    return list(dict.fromkeys(file_of(path, player) for player in range(MAX_PLAYERS)))
