"""Saving and opening snapshots."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.records import put_together, take_apart
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.container import DAMAGE, is_container, read_container, write_container

SUFFIX = ".wormway"


def is_snapshot(path: Path) -> bool:
    """Whether a file is meant as a snapshot, going by its first bytes or its name."""
    with contextlib.suppress(OSError):
        return path.is_file() and (path.suffix.lower() == SUFFIX or is_container(path))
    return False


def save_snapshot(
    snapshot: Snapshot, path: str | os.PathLike[str], notes: Any = None, *, has_audio: bool = True
) -> None:
    """Write a snapshot, and with it any notes that JSON can hold."""
    check_destination(path, (file.name for file in snapshot.files))
    plain, arrays = take_apart(snapshot)
    arrays = {name: array for name, array in arrays.items() if has_audio or name != "audio"}
    write_container(path, {"snapshot": plain, "notes": notes}, arrays)


def open_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    """Open a saved snapshot. It is checked, and resident, by the time it is returned."""
    return open_with_notes(path)[0]


def open_with_notes(
    path: str | os.PathLike[str], audio_of: Callable[[Any], Float32s] | None = None
) -> tuple[Snapshot, Any]:
    """Open a saved snapshot and its notes. If it has no audio, `audio_of` makes that from them."""
    try:
        contents, arrays = read_container(path)
        if audio_of and "audio" not in arrays:
            arrays = {**arrays, "audio": audio_of(contents["notes"])}
        try:
            return put_together(Snapshot, contents["snapshot"], arrays), contents["notes"]
        except WormwayError as error:
            raise ValueError(str(error.__cause__ or error).rstrip(".")) from error
    except OSError as error:
        raise WormwayError(f"{path} can't be read: {error.strerror}. Check the path.") from error
    except DAMAGE as error:
        cause = str(error) if type(error) is ValueError else "its header makes no sense"
        raise WormwayError(
            f"{path} is a damaged snapshot: {cause}. Analyse the recording again."
        ) from error
