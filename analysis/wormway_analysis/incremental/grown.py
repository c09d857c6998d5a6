"""The result of an incremental analysis. It imports no analysis, so a player can load it."""

from dataclasses import dataclass

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.snapshot.schema import Frames, Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_schema import UnitAnalysis

INPUT_NAME = "<input>"


@dataclass(frozen=True, eq=False)
class Grown:
    """All of a snapshot but its audio, which is too large to send between processes each time."""

    files: tuple[SourceFile, ...]
    rhythm: Rhythm
    frames: Frames
    units: UnitAnalysis
    dropped: int  # captured samples that have left the front so far, in all
    kept: int  # captured samples that it covers after those


def snapshot_with(
    grown: Grown, audio: Float32s, sample_rate: int, settings: Settings, layout: Layout = ()
) -> Snapshot:
    """The snapshot of `audio`: the base's, followed by `captured[dropped : dropped + kept]`."""
    return Snapshot(
        audio=audio,
        sample_rate=sample_rate,
        files=grown.files,
        settings=settings,
        rhythm=grown.rhythm,
        layout=layout,
        _frames=grown.frames,
        _units=grown.units,
    )
