"""The body of a song: the bars from its first to those that begin its ending."""

import numpy as np

from wormway.dsp.source import Source
from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.snapshot.snapshot import Snapshot

_LEAST_BARS, _LEAST_SECONDS = 5, 12.0
_SILENT_DB, _FADED_DB = 35.0, 8.0  # below the usual bar
_SONG_SECONDS = 60.0  # a longer source has an ending, even if it doesn't die away
_CODA_SECONDS, _LONGEST_FADE_SECONDS = 12.0, 25.0
_STRIDE = 3  # samples of the guide; a level needs no more


def body_bars(snapshot: Snapshot, source: Source) -> Int64s:
    """The beats that are its bar lines, the last one included. None for what is no song.

    That is a source with no beat, a short one, or a capture.
    """
    beat, samples, rate = snapshot.rhythm.beat, source.audio.shape[1], source.sample_rate
    none = np.empty(0, np.int64)
    if beat is None or source.fixed < samples:
        return none
    is_inside = (source.beats > -source.hop) & (source.beats < samples + source.hop)
    lines = np.flatnonzero(is_inside & (beat.places == 0))
    if len(lines) <= _LEAST_BARS:
        return none
    places = source.beats[lines]
    levels = _levels(source, np.append(places, max(samples, places[-1] + 1)))
    is_music = (levels > np.quantile(levels, 0.75) - _SILENT_DB) & (beat.certainty[lines] > 0)
    if not is_music.any():
        return none
    faded, (first, last) = (
        np.median(levels[is_music]) - _FADED_DB,
        np.flatnonzero(is_music)[[0, -1]],
    )
    closing = _levels(source, np.array([samples - np.median(np.diff(places)), samples]))[0]
    if closing < faded or samples > _SONG_SECONDS * rate:
        is_kept = (levels >= faded) | (places < places[last] - _LONGEST_FADE_SECONDS * rate)
        last = np.flatnonzero(is_music & is_kept)[-1] - 1  # before the final chord and its cadence
        coda, labels = source.section_starts[-2], snapshot.rhythm.sections.labels
        if places[last] - coda < _CODA_SECONDS * rate and labels[-1] not in labels[:-1] and coda:
            last = min(last, np.searchsorted(places, coda - source.hop))
    elif places[-1] > samples - source.hop:  # it was cut on a bar line
        last = len(lines) - 1
    is_enough = (
        last - first >= _LEAST_BARS and places[last] - places[first] >= _LEAST_SECONDS * rate
    )
    return lines[first : last + 1] if is_enough else none


def _levels(source: Source, edges: Float64s) -> Float64s:
    """In dB, between rising places."""
    samples = source.guide[0, ::_STRIDE]
    firsts = (edges / (source.decimation * _STRIDE)).astype(int).clip(0, len(samples) - 1)
    powers = np.add.reduceat(np.square(samples), firsts)[:-1] / np.diff(firsts).clip(1)
    return np.asarray(10 * np.log10(powers.astype(np.float64) + 1e-20))
