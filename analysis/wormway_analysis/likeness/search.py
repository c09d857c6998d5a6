"""The sounds of a source that are nearest to a given one."""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.likeness.signatures import signatures, unit_signatures
from wormway_analysis.snapshot.snapshot import Snapshot

COUNT = 10


@dataclass(frozen=True)
class Match:
    """A unit, or a whole file that has several."""

    file: str
    start: float  # seconds into the file
    duration: float  # seconds
    distance: float  # 0 for the same sound; about 3 for two taken at random
    unit: int  # its first


def nearest(snapshot: Snapshot, point: Float32s, count: int = COUNT) -> list[Match]:
    """The best of each file, nearest first. `point` is a signature."""
    segments, files = snapshot.unit_analysis.segments, snapshot.units["file"]
    _, openings, sizes = np.unique(files, return_index=True, return_counts=True)
    openings, closings = openings[sizes > 1], (openings + sizes - 1)[sizes > 1]
    rows = np.column_stack([segments.curve_rows[openings, 0], segments.curve_rows[closings, 1]])
    candidates = unit_signatures(segments), signatures(segments, rows)
    distances = np.concatenate([np.linalg.norm(each - point, axis=1) for each in candidates])
    firsts, lasts = (np.append(np.arange(len(files)), ends) for ends in (openings, closings))
    order = np.argsort(distances, kind="stable")
    best = order[np.sort(np.unique(files[firsts[order]], return_index=True)[1])[:count]]
    matches, rate = [], snapshot.sample_rate
    for first, last, distance in zip(firsts[best], lasts[best], distances[best], strict=True):
        file, start = snapshot.files[files[first]], int(segments.starts[first])
        times = (start - file.start) / rate, (int(segments.ends[last]) - start) / rate
        matches.append(Match(file.name, *times, round(float(distance), 4), int(first)))
    return matches
