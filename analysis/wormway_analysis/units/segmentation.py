"""Cutting a source into units, by the method that the settings and its rhythm call for."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.errors import warn
from wormway_analysis.snapshot.schema import Rhythm
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Descriptors
from wormway_analysis.units.cuts import beat_cuts, divide_long_units, uniform_cuts
from wormway_analysis.units.marked import marked_units
from wormway_analysis.units.note_changes import note_starts
from wormway_analysis.units.tiling import after_opening_silence, spaced_starts

UNIFORM_SECONDS = 0.25
LEAST_SECONDS = 0.04  # a shorter unit is all crossfade
LEAST_BEATS = 0.2  # of a pickup or a remainder


def chosen_method(rhythm: Rhythm, settings: Settings) -> str:
    if settings.markers:
        return "labels"
    if settings.segment not in ("auto", "beat"):
        return settings.segment
    if rhythm.beat is None and settings.segment == "beat":
        warn("the source has no beat, so it is cut at its onsets: give its bpm to cut by beats")
    return "onset" if rhythm.beat is None else "beat"


def find_units(
    audio: Float32s,
    sample_rate: int,
    joints: Sequence[int],
    *,
    method: str,
    rhythm: Rhythm,
    curves: Descriptors,
    hop: int,
    settings: Settings,
) -> tuple[Int64s, Int64s]:
    """The starts and ends of the units. `joints` holds where each file starts."""
    if method == "labels":
        return marked_units(audio, sample_rate, joints, settings.markers)
    length = (settings.unit_seconds or UNIFORM_SECONDS) * sample_rate
    cuts, least = rhythm.attacks, round(LEAST_SECONDS * sample_rate)
    if method == "beat" and rhythm.beat:
        cuts, least = beat_cuts(rhythm.beat), max(least, round(LEAST_BEATS * rhythm.beat.period))
    elif method == "pitch":
        cuts = note_starts(curves.fundamental, hop, rhythm.attacks, sample_rate)

    def starts_in(start: int, end: int) -> Int64s:
        if method == "uniform":
            own_least = min(least, round(length / 2))
            return spaced_starts(uniform_cuts(start, end, length), start, end, own_least)
        starts = spaced_starts(cuts, start, end, least)
        if method == "onset" and settings.segment != "onset":
            starts = divide_long_units(starts, end, max(length, least), curves.loudness, hop)
        return after_opening_silence(audio, starts, end)

    files = [(starts_in(start, end), end) for start, end in pairwise([*joints, audio.shape[1]])]
    return (
        np.concatenate([starts for starts, _ in files]),
        np.concatenate([np.append(starts[1:], end) for starts, end in files]),
    )
