"""The results of the analysis, as JSON types."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.channels.layouts import name_of
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import NO_LINK
from wormway_analysis.snapshot.settings import window_and_hop
from wormway_analysis.snapshot.snapshot import Snapshot, names_of
from wormway_analysis.snapshot.unit_schema import METHODS, NO_PITCH_CLASS, OUTLIER, Chain

Facts = dict[str, Any]

_NOTES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def source_facts(snapshot: Snapshot) -> Facts:
    """Everything but the rows of the units, which are slow to convert."""
    rate = snapshot.sample_rate
    return {
        "files": _files(snapshot),
        "duration": snapshot.duration,
        "sample_rate": rate,
        "channels": snapshot.channels,
        "layout": name_of(snapshot.layout) if snapshot.layout else None,
        **_rhythm(snapshot),
        **_frames(snapshot),
        "segmentation": snapshot.unit_analysis.segments.method,
        **_harmony(snapshot),
        "unit_clusters": _unit_clusters(snapshot),
        "models": _models(snapshot),
        **_oracle(snapshot),
        "sections": _sections(snapshot),
    }


def unit_facts(snapshot: Snapshot) -> list[Facts]:
    """The fields and the descriptors of each unit."""
    units = snapshot.units
    rows = zip(*(_plain(units[name]) for name in units.columns), strict=True)
    return [dict(zip(units.columns, row, strict=True)) for row in rows]


def _files(snapshot: Snapshot) -> list[Facts]:
    segments, own, rate = (
        snapshot.unit_analysis.segments,
        snapshot.rhythm.files,
        snapshot.sample_rate,
    )
    edges = [*(file.start for file in snapshot.files), snapshot.audio.shape[1]]
    firsts = np.searchsorted(segments.starts, edges).tolist()
    methods = np.select([segments.are_cut_by(each) for each in METHODS], METHODS, "").tolist()
    return [
        {
            "name": file.name,
            "start": file.start / rate,
            "short_name": names_of(snapshot).short[n],
            "duration": (edges[n + 1] - edges[n]) / rate,
            "bpm": (own.tempi.item(n) or None) if own else snapshot.bpm,
            "segmentation": methods[firsts[n]] if firsts[n] < firsts[n + 1] else None,
            "first_unit": firsts[n],
            "units": firsts[n + 1] - firsts[n],
        }
        for n, file in enumerate(snapshot.files)
    ]


def _rhythm(snapshot: Snapshot) -> Facts:
    beat, downbeats = snapshot.rhythm.beat, snapshot.downbeats.tolist()
    return {
        "bpm": snapshot.bpm,
        "beats_per_bar": beat.per_bar if beat else None,
        "downbeat": next(iter(downbeats), 0.0) if beat else None,
        "beats": snapshot.beats.tolist(),
        "downbeats": downbeats,
        "onsets": snapshot.onsets.tolist(),
    }


def _frames(snapshot: Snapshot) -> Facts:
    if not snapshot.parts >= FRAMES:
        window, hop = window_and_hop(snapshot.settings, snapshot.sample_rate)
        count = -(-snapshot.audio.shape[1] // hop)
        return {"window": window, "hop": hop, "frames": count, "links": None, "clusters": None}
    frames = snapshot.frames
    return {
        "window": frames.window,
        "hop": frames.hop,
        "frames": len(frames.levels),
        "links": int((frames.links.targets != NO_LINK).sum()),
        "clusters": int(frames.clusters.max()) + 1,
    }


def _harmony(snapshot: Snapshot) -> Facts:
    key, units = snapshot.unit_analysis.segments.key, snapshot.units
    notes = [pair for pair in enumerate(units["bass"].tolist()) if pair[1] != NO_PITCH_CLASS]
    changes = (next(run) for _, run in itertools.groupby(notes, key=lambda pair: pair[1]))
    return {
        "key": f"{_NOTES[key.tonic]} {'minor' if key.is_minor else 'major'}" if key else None,
        "bass_progression": [
            {"start": units["start"].item(unit), "note": _NOTES[note]} for unit, note in changes
        ],
    }


def _unit_clusters(snapshot: Snapshot) -> Facts:
    clusters = snapshot.unit_analysis.clusters
    return {
        "method": snapshot.settings.unit_clustering,
        "descriptors": list(snapshot.settings.cluster_by),
        "sizes": np.bincount(clusters[clusters != OUTLIER]).tolist(),
        "outliers": int((clusters == OUTLIER).sum()),
    }


def _models(snapshot: Snapshot) -> Facts:
    models = snapshot.unit_analysis.models
    return {
        "harmony": _chain(models.harmony),
        "timbre": _chain(models.timbre),
        "noisiness": _plain(models.noisiness),
        "bar_noisiness": _plain(models.bar_noisiness),
    }


def _chain(chain: Chain) -> Facts:
    origins = np.repeat(np.arange(len(chain.codes)), np.diff(chain.bounds))
    steps = zip(
        origins.tolist(), chain.successors.tolist(), _plain(chain.probabilities), strict=True
    )
    return {
        "codes": chain.codes.tolist(),
        "states": chain.states.tolist(),
        "transitions": [{"from": a, "to": b, "probability": odds} for a, b, odds in steps],
    }


def _oracle(snapshot: Snapshot) -> Facts:
    oracle = snapshot.oracle
    return {
        "viewpoints": oracle.viewpoints,
        "alphabet": int(oracle.symbols.max()) + 1,
        "oracle": {
            "suffix_links": oracle.suffix_links.tolist(),
            "repeat_lengths": oracle.repeat_lengths.tolist(),
            "forward_links": [links.tolist() for links in oracle.forward_links],
            "reverse_suffix_links": [links.tolist() for links in oracle.reverse_suffix_links],
        },
    }


def _sections(snapshot: Snapshot) -> list[Facts]:
    starts, labels = zip(*snapshot.sections, strict=True)
    units = snapshot.units["section"]
    firsts = np.searchsorted(units, np.arange(len(starts))).clip(max=len(units) - 1).tolist()
    rows = zip(labels, starts, [*starts[1:], snapshot.duration], firsts, strict=True)
    return [
        {"label": label, "start": start, "duration": end - start, "first_unit": first}
        for label, start, end, first in rows
    ]


def _plain(values: NDArray[Any]) -> Any:
    """A float32 keeps the digits that it has, and not the 17 that a Python float would show."""
    return (values.astype(str).astype(float) if values.dtype == np.float32 else values).tolist()
