"""One list of beats for a whole source, from those of its files."""

from collections.abc import Sequence

import numpy as np

from wormway_analysis.base.arrays import Float64s
from wormway_analysis.rhythm.file_beats import FileBeats, even_beats
from wormway_analysis.rhythm.grid import Grid

_SLIVER = 0.25  # of a beat: one that is nearer than this to its file's end is the next file's
_EARLY_SAMPLES = 64  # by which a file's first beat may come before it
_SAME_TEMPO = 0.04


def joined(files: Sequence[FileBeats | None], edges: Sequence[int]) -> FileBeats:
    """A file with no beat gets uncertain ones, at the tempo of the first that has some."""
    usual, rows = next(filter(None, files)), []
    metre = int(np.bincount(usual.metres).argmax())
    for file, start, end in zip(files, edges, edges[1:], strict=False):
        beats = file or even_beats(usual.grid.period, metre, end - start, certainty=0)
        times = beats.grid.times + start
        sliver = np.full(len(times), max(_SLIVER * beats.grid.period, _EARLY_SAMPLES))
        if beats.is_given:
            sliver[beats.certainty > 0] = 2 * _EARLY_SAMPLES
        is_kept = (times >= start - _EARLY_SAMPLES) & ((times < end - sliver) | (end == edges[-1]))
        is_kept[0] |= start == 0
        rows.append(np.column_stack([times, beats.places, beats.metres, beats.certainty])[is_kept])
    times, places, metres, certainty = np.vstack(rows).T.copy()
    period = usual.grid.period
    if not Grid(period, times).is_regular:
        period = _commonest(np.diff(times), np.maximum(certainty[:-1], 1e-6))
    columns = places.astype(np.int64), metres.astype(np.int64), certainty.astype(np.float32)
    return FileBeats(Grid(period, times), *columns)


def _commonest(gaps: Float64s, weights: Float64s) -> float:
    """The mean of the most that are alike."""
    order = np.argsort(gaps)
    gaps, totals = gaps[order], np.append(0, np.cumsum(weights[order]))
    firsts, ends = (np.searchsorted(gaps, gaps * (1 + side * _SAME_TEMPO)) for side in (-1, 1))
    best = np.argmax(totals[ends] - totals[firsts])
    return float(gaps[firsts[best] : ends[best]].mean())
