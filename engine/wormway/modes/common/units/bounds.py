"""Where units begin and end for playing, and which of them an endless walk may use."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wormway.dsp.source import Source
from wormway.modes.common.audible import SILENT_DB
from wormway.modes.common.contract import Materials
from wormway_analysis.base.arrays import Bools, Float64s
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_schema import Segments

_ON_THE_BEAT_SECONDS = 0.03
_LONGEST_REST_SECONDS = 0.5  # a longer silence is left out; with a beat, one longer than a bar
_FADED_DB = 20.0  # below the median: the ending has died away


@dataclass(frozen=True)
class UnitBounds:
    starts: Float64s  # at the device's rate
    ends: Float64s
    is_playable: Bools  # true of one at least
    opening: int


def unit_bounds(snapshot: Snapshot, source: Source) -> UnitBounds:
    segments, scale = snapshot.unit_analysis.segments, source.sample_rate / snapshot.sample_rate
    starts, ends = (np.asarray(edges * scale, float) for edges in (segments.starts, segments.ends))
    is_beat, is_file = (
        segments.are_cut_by("beat") & (len(source.beats) > 0),
        segments.are_cut_by("file"),
    )
    is_whole, rests = np.ones(len(starts), bool), _LONGEST_REST_SECONDS * source.sample_rate
    bar = segments.per_bar * np.median((ends - starts)[is_beat]) if is_beat.any() else 0.0
    if is_beat.any():
        # A pickup or a remainder would break the pulse, and a file's edges cut a beat short.
        (firsts, begins), (lasts, finishes) = _snapped(starts, source), _snapped(ends, source)
        is_whole = (begins & finishes) | (starts >= source.fixed - 1) | ~is_beat
        starts, ends = np.where(is_beat, firsts, starts), np.where(is_beat, lasts, ends)
        starts = np.maximum.accumulate(starts)
    is_heard, is_playable = is_file.copy(), is_file.copy()
    files = snapshot.units["file"]
    for file in np.unique(files[~is_file]):  # each is judged by its own loudest
        own = slice(*np.searchsorted(files, [file, file + 1]))
        if not is_beat[own.start]:
            tails = _silent_tails(segments, own) * scale
            ends[own] = np.where(rests < tails, ends[own] - tails + source.window, ends[own])
        levels = segments.descriptors.loudness[own]
        if levels.max() > SILENCE_DB or len(snapshot.files) == 1:
            longest = bar if is_beat[own.start] else rests
            heard = is_heard[own] = _is_heard(levels, ends[own] - starts[own], longest)
            is_playable[own] = heard & is_whole[own] if (heard & is_whole[own]).any() else heard
    if not (is_beat[-1] or is_file[-1]):
        room = source.audio.shape[1] - source.window / 2  # for the last unit to fade out over
        ends[-1] = max(min(ends[-1], room), (starts[-1] + ends[-1]) / 2)
    is_playable |= not is_playable.any()
    return UnitBounds(starts, np.maximum(ends, starts + 1), is_playable, int(is_heard.argmax()))


def curated_bounds(materials: Materials) -> tuple[UnitBounds, Bools]:
    """Also which units overlap an avoided stretch. If all do, they are played with its patch."""
    source = materials.source
    bounds = unit_bounds(materials.snapshot, source)
    is_avoided = np.zeros(len(bounds.starts), bool)
    for stretch in materials.curation.avoided if materials.patches else ():
        start, end = (min(seconds * source.sample_rate, source.fixed) for seconds in stretch)
        is_avoided |= (bounds.starts < end - 1) & (start + 1 < bounds.ends)
    is_playable = bounds.is_playable & ~is_avoided
    if not is_playable.any():
        return bounds, np.zeros_like(is_avoided)
    opening = int(is_playable.argmax()) if is_avoided[bounds.opening] else bounds.opening
    return replace(bounds, is_playable=is_playable, opening=opening), is_avoided


def _snapped(places: Float64s, source: Source) -> tuple[Float64s, Bools]:
    nearest = np.rint(np.interp(places, source.beats, np.arange(len(source.beats)))).astype(int)
    is_near = np.abs(source.beats[nearest] - places) < _ON_THE_BEAT_SECONDS * source.sample_rate
    is_near &= places <= source.fixed + 1  # what was captured keeps its own time
    return np.where(is_near, np.maximum(source.beats[nearest], 0), places), is_near


def _silent_tails(segments: Segments, units: slice) -> Float64s:
    """How long each unit goes on after its last sound; 0 for one that has none."""
    rows = segments.curve_rows[units]
    levels, (firsts, ends) = segments.curves.loudness[rows.min() : rows.max()], rows.T - rows.min()
    sounds = levels >= levels.max() - SILENT_DB
    last_sound = np.maximum.accumulate(np.where(sounds, np.arange(len(levels)), -1))[ends - 1]
    return np.where(last_sound >= firsts, (ends - 1.0 - last_sound) * segments.curve_hop, 0.0)


def _is_heard(loudness: ArrayLike, spans: Float64s, longest_rest: float) -> Bools:
    """All but long silences, those at the start, and the dying away at the end."""
    levels = np.asarray(loudness)
    sounds = levels >= levels.max() - SILENT_DB
    rests = np.cumsum(sounds)  # each silent unit has the number of its rest
    is_brief = np.bincount(rests, spans * ~sounds)[rests] <= longest_rest
    is_heard: Bools = sounds | (is_brief & (rests > 0))
    last = np.flatnonzero(levels >= np.median(levels[sounds]) - _FADED_DB)[-1]
    if spans[last + 1 :].sum() > longest_rest / 2:
        is_heard[last + 1 :] = False
    return is_heard
