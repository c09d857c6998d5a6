"""The body of a song: its bars, less long silences and its ending."""

from itertools import pairwise

import numpy as np

from wormway.dsp.source import Source
from wormway_analysis.base.arrays import Bools, Float64s, Int64s
from wormway_analysis.snapshot.snapshot import Snapshot

_LEAST_BARS, _LEAST_SECONDS = 5, 12.0
_SILENT_DB, _FADED_DB = 35.0, 8.0  # below the usual bar
_SONG_SECONDS = 60.0  # a longer file has an ending, even if it doesn't die away
_CODA_SECONDS, _LONGEST_FADE_SECONDS = 12.0, 25.0
_STRIDE = 3  # samples of the guide; a level needs no more


def song_bars(snapshot: Snapshot, source: Source) -> tuple[Int64s, Bools]:
    """The beats that are bar lines, and whether the bar from each belongs to the body.

    There are none for what is no song: a source with no beat, a short one, or a capture.
    """
    beat, samples, rate = snapshot.rhythm.beat, source.audio.shape[1], source.sample_rate
    none = np.empty(0, np.int64), np.empty(0, bool)
    if beat is None or source.fixed < samples:
        return none
    is_inside = (source.beats > -source.hop) & (source.beats < samples + source.hop)
    if len(lines := np.flatnonzero(is_inside & (beat.places == 0))) <= _LEAST_BARS:
        return none
    places = source.beats[lines]
    levels = _levels(source, np.append(places, max(samples, places[-1] + 1)))
    is_body = levels > np.quantile(levels, 0.75) - _SILENT_DB
    is_body[1:-1] |= is_body[:-2] & is_body[2:]  # a bar's rest is music
    is_body[-1] = False
    edges = [*(file.start * rate / snapshot.sample_rate for file in snapshot.files), samples]
    for start, end in pairwise(edges):
        own = slice(*np.searchsorted(places, [start - source.hop, end - source.hop]))
        is_music = is_body[own] & (beat.certainty[lines[own]] > 0)
        if is_music.sum() > _LEAST_BARS and end - start > _LEAST_SECONDS * rate:
            ending = _ending(snapshot, source, places[own], levels[own], is_music, (start, end))
            is_body[own] &= places[own] < ending - source.hop
    is_enough = is_body[:-1] @ np.diff(places) >= _LEAST_SECONDS * rate
    return (lines, is_body) if is_enough and is_body.sum() >= _LEAST_BARS else none


def _ending(
    snapshot: Snapshot,
    source: Source,
    places: Float64s,
    levels: Float64s,
    is_music: Bools,
    file: tuple[float, float],
) -> float:
    """Where it begins, given the bars of one file. A loop that was cut from a song has none."""
    (start, end), rate = file, source.sample_rate
    faded, bar = np.median(levels[is_music]) - _FADED_DB, np.median(np.diff(places))
    if (
        _levels(source, np.array([end - bar, end]))[0] >= faded
        and end - start <= _SONG_SECONDS * rate
    ):
        return end
    is_kept = (levels >= faded) | (places < places[is_music][-1] - _LONGEST_FADE_SECONDS * rate)
    ending = float(places[is_music & is_kept][-1] - bar)  # the last loud bar, and its cadence
    last = np.searchsorted(source.section_starts, end - source.hop) - 1
    coda, labels = float(source.section_starts[last]), snapshot.rhythm.sections.labels
    is_a_coda = coda > start + 1 and np.sum(labels == labels[last]) == 1
    ending = min(ending, coda) if is_a_coda and ending - coda < _CODA_SECONDS * rate else ending
    return float(places[np.abs(places - ending).argmin()])


def _levels(source: Source, edges: Float64s) -> Float64s:
    """In dB, between rising places."""
    samples = source.guide[0, ::_STRIDE]
    firsts = (edges / (source.decimation * _STRIDE)).astype(int).clip(0, len(samples) - 1)
    squares = np.square(samples[firsts[0] : firsts[-1] + 1])
    powers = np.add.reduceat(squares, firsts - firsts[0])[:-1] / np.diff(firsts).clip(1)
    return np.asarray(10 * np.log10(powers.astype(np.float64) + 1e-20))
