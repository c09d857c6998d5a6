"""Finding and exporting the sounds of a library."""

from collections.abc import Sequence
from pathlib import Path

from wormway.api.arguments import Files, PathLike, paths_from, snapshot_from
from wormway.spec import values
from wormway.spec.parameters import Value
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.limits import MAX_FILES
from wormway_analysis.base.progress import unreported
from wormway_analysis.likeness.search import COUNT, Match, nearest
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.examples import signature_of_file


def similar(source: Snapshot | Files, like: PathLike, *, count: int = COUNT) -> list[Match]:
    """The sounds that are nearest to the file `like`, nearest first, with each file once.

    Each has its `file`, its `start` in that file, its `duration`, `distance` and `unit`.
    """
    most = values.whole("count", count, 1, MAX_FILES)
    point = signature_of_file(unreported, paths_from([like])[0])
    return nearest(snapshot_from(source, Settings(), UNITS), point, most)


def slices(
    source: Snapshot | Files,
    folder: PathLike,
    *,
    bits: int | None = None,
    **selection: Value | Sequence[int | str],
) -> list[Path]:
    """Write the units as files in a new folder, and return the SFZ instruments that play them.

    `selection` is any of `start`, `end`, `in_files`, `in_units`, `in_clusters`, `outliers` and
    `pitch_classes`.
    """
    from wormway.app.slices import read_selection, write_slices

    choices, finish = read_selection(selection.items()), Mastering(bits)
    snapshot = snapshot_from(source, Settings(), UNITS)
    return write_slices(snapshot, choices, Path(paths_from([folder])[0]), finish, unreported)
