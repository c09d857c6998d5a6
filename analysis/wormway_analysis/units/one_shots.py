"""A short file as one unit. One pass over its partials gives its tuning, chroma and bass."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.units.framing import PitchBand, curve_hop
from wormway_analysis.units.harmony import (
    CHROMA_WINDOW,
    bass_classes,
    between_rows,
    chroma_of,
    chroma_rows,
)
from wormway_analysis.units.notes import NoteTrack, find_partials, notes_of, tuning_of
from wormway_analysis.units.pitch import fundamental_curve
from wormway_analysis.units.summary import MIN_PERIODIC_SHARE, STRADDLING, unit_loudness
from wormway_analysis.units.tables import UnitTables, columns_of, table_of
from wormway_analysis.units.timbre import timbre_curves


def describe_one_shot(audio: Float32s, sample_rate: int, start: int, end: int) -> UnitTables:
    """Its curves begin at `start`, so silence before it changes nothing."""
    audio, hop = np.ascontiguousarray(audio[:, start:end]), curve_hop(sample_rate)
    band, centres = PitchBand(audio, sample_rate), np.arange(0, end - start, hop)
    rows = chroma_rows(len(centres))
    partials = find_partials(band.audio, band.places(centres[rows]), CHROMA_WINDOW)
    notes = notes_of(partials, tuning := tuning_of(partials))
    curves = Descriptors(
        **timbre_curves(audio, sample_rate, hop, lambda _done: None),
        fundamental=fundamental_curve(band, centres, lambda _done: None),
        chroma=between_rows(chroma_of(notes), rows),
    )
    table, weights = table_of(curves), np.float32(10) ** (curves.loudness / np.float32(20))
    weights[0] *= STRADDLING  # as in any unit's summary: half of that frame is before it
    weights /= weights.sum()
    means = np.asarray(weights @ table, np.float32)[None]
    unit = columns_of(means)
    summed = NoteTrack(notes.amplitudes.mean(axis=0)[None], notes.levels.mean()[None])
    unit["loudness"][:] = unit_loudness(audio, np.array([0]), np.array([end - start]))
    unit["fundamental"][:] = _median_pitch(curves.fundamental, weights)
    unit["bark"][:], unit["chroma"][:] = curves.bark.mean(axis=0), chroma_of(summed)
    bass = bass_classes(summed, unit["fundamental"], tuning)[0]
    return UnitTables("file", np.array([[start, end, 0, bass, 0, len(centres)]]), means, table)


def _median_pitch(curve: Float32s, weights: Float32s) -> float:
    if (share := weights[curve > 0].sum()) < MIN_PERIODIC_SHARE:
        return 0.0
    order = np.argsort(curve)
    return float(curve[order[np.searchsorted(np.cumsum(weights[order]), 1 - share / 2)]])
