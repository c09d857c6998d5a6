"""Checks every invariant of the schema, because compiled code does no bounds checks.

Types are checked before, by `records`. No temporary array here grows with the audio or the links.
"""

import itertools
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.base.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from wormway_analysis.channels.layouts import CHANNELS, Layout
from wormway_analysis.metadata.model import Metadata
from wormway_analysis.snapshot.records import require
from wormway_analysis.snapshot.schema import (
    MAX_BEATS_PER_BAR,
    NO_CLUSTER,
    NO_LINK,
    SILENCE_DB,
    Beat,
    Frames,
    Links,
    LoopTree,
    Rhythm,
    SourceFile,
)
from wormway_analysis.snapshot.settings import MAX_CLUSTERS, MAX_WINDOW, MIN_HOP, MIN_WINDOW
from wormway_analysis.snapshot.unit_axes import WIDTHS
from wormway_analysis.snapshot.unit_schema import (
    METHODS,
    NO_PITCH_CLASS,
    Chain,
    Descriptors,
    Models,
    Oracle,
    Segments,
    UnitAnalysis,
    Viewpoints,
)

NO_GROUP = -1  # of a frame that may have no links

_LINKS_AT_ONCE = 1 << 17

_FINITE = float(np.finfo(np.float32).max)

_LAST_PITCH_CLASS = 11
_LARGE = 2**15


def check_source(audio: Float32s, sample_rate: int, files: tuple[SourceFile, ...]) -> None:
    """Check the audio, and the files that it came from."""
    require(audio.ndim == 2 and audio.size, "audio", "have the shape (channels, samples)")
    check_number(len(audio), "the number of channels", 1, MAX_CHANNELS)
    if not np.isfinite(np.vdot(audio, audio)):  # one quick pass, but huge samples fail it too
        check_values(audio, "audio", audio.shape)
    check_number(sample_rate, "sample_rate", MIN_SAMPLE_RATE, MAX_SAMPLE_RATE)
    edges = [*(file.start for file in files), audio.shape[1]]
    in_order = edges[0] == 0 and all(a < b for a, b in itertools.pairwise(edges))
    require(in_order, "files", "start at 0 and rise within the audio")


def check_description(layout: Layout, metadata: Metadata, channels: int) -> None:
    """Check what the files said of themselves, which is mixed by and written out again."""
    is_named = len(layout) == channels and CHANNELS.issuperset(layout)
    require(is_named or not layout, "layout", "name each channel")
    if metadata.pitch is not None:
        require(0 <= metadata.pitch < 128, "metadata.pitch", "be a MIDI note")
    if zone := metadata.zone:
        gain, *ranges = astuple(zone)
        require(
            -128 <= gain < 128 and all(0 <= n < 256 for n in ranges), "metadata.zone", "be bytes"
        )
    if metadata.encoding:
        check_number(metadata.encoding.bits, "metadata.encoding.bits", 8, 64)
    is_placed = all(cue.place >= 0 and cue.length >= 0 for cue in metadata.cues)
    require(is_placed, "metadata.cues", "lie after the start")


def check_rhythm(rhythm: Rhythm, files: int, samples: int) -> None:
    """Check the rhythm of a source that is `samples` long."""
    check_rising(rhythm.attacks, "rhythm.attacks", 0, samples - 1)
    starts, labels = rhythm.sections.starts, rhythm.sections.labels
    check_rising(starts, "rhythm.sections.starts", 0, samples - 1)
    require(starts[:1].tolist() == [0], "rhythm.sections.starts", "start at 0")
    check_values(labels, "rhythm.sections.labels", starts.shape, 0, len(starts) - 1)
    if rhythm.beat is not None:
        _check_beat(rhythm.beat, samples)
    if rhythm.files is not None:
        check_values(rhythm.files.tempi, "rhythm.files.tempi", (files,), 0)
        check_values(rhythm.files.one_shots, "rhythm.files.one_shots", (files,), 0, 1)


def check_frames(frames: Frames, rhythm: Rhythm, samples: int) -> None:
    """Check the frame analysis of a source that is `samples` long."""
    check_number(frames.window, "frames.window", MIN_WINDOW, MAX_WINDOW)
    check_number(frames.hop, "frames.hop", MIN_HOP, frames.window)
    count = -(-samples // frames.hop)

    check_values(frames.spectra, "frames.spectra", (count, None), 0, 1.001)
    require(np.allclose(frames.spectra.sum(axis=1), 1, atol=1e-3), "frames.spectra", "sum to 1")
    check_values(frames.levels, "frames.levels", (count,), SILENCE_DB)
    check_values(frames.onset_function, "frames.onset_function", (count,))
    check_rising(frames.onsets, "frames.onsets", 0, count - 1)
    check_values(frames.beat_spectrum, "frames.beat_spectrum", (None,))
    _check_clusters(frames.clusters, "frames.clusters", count, MAX_CLUSTERS)

    sounding = frames.clusters != NO_CLUSTER
    _check_links(frames.links, "frames.links", one_group(sounding))
    _check_grains(frames, sounding)
    _check_loops(frames.loops, "frames.loops", samples)
    as_the_beat = (frames.bar_links is None) == (frames.beat_loops is None) == (rhythm.beat is None)
    require(as_the_beat, "frames", "have bar_links and beat_loops just if there is a beat")
    if frames.bar_links and frames.beat_loops:
        _check_links(frames.bar_links, "frames.bar_links", one_group(sounding))
        _check_loops(frames.beat_loops, "frames.beat_loops", samples)


def _check_clusters(clusters: Int32s, path: str, count: int, most: int) -> None:
    check_values(clusters, path, (count,), NO_CLUSTER, most - 1)
    sizes = np.bincount(clusters[clusters != NO_CLUSTER])
    require((np.diff(sizes) <= 0).all(), path, "count from 0, largest first")


def _check_grains(frames: Frames, sounding: Bools) -> None:
    grains = frames.grains
    check_rising(grains, "frames.grains", 0, len(sounding) - 1)
    require(len(grains) and sounding[grains].all(), "frames.grains", "be frames that sound")
    _check_links(frames.grain_links, "frames.grain_links", grain_groups(frames.clusters, grains))


def _check_beat(beat: Beat, samples: int) -> None:
    check_number(beat.period, "rhythm.beat.period", 1, 2**31)
    check_rising(beat.times, "rhythm.beat.times", -(2**53), 2**53)
    spans = len(beat.times) >= 2 and beat.times[0] <= 0 and beat.times[-1] >= samples
    require(spans, "rhythm.beat.times", "span the source")
    check_number(beat.per_bar, "rhythm.beat.per_bar", 1, MAX_BEATS_PER_BAR)
    check_number(beat.cycle, "rhythm.beat.cycle", 1, 2 * beat.per_bar)
    each = beat.times.shape
    check_values(beat.metres, "rhythm.beat.metres", each, 1, MAX_BEATS_PER_BAR)
    check_values(beat.places, "rhythm.beat.places", each, 0)
    require((beat.places < beat.metres).all(), "rhythm.beat.places", "lie within their bars")
    check_values(beat.certainty, "rhythm.beat.certainty", each, 0, 1)
    check_values(beat.voice, "rhythm.beat.voice", each, 0, 1)
    check_values(beat.profiles, "rhythm.beat.profiles", (*each, None), -1e6, 1e6)


def one_group(is_member: Bools) -> Int32s:
    return np.where(is_member, np.int32(0), np.int32(NO_GROUP))


def grain_groups(clusters: Int32s, grains: Int32s) -> Int32s:
    groups = np.full(len(clusters), NO_GROUP, np.int32)
    groups[grains] = clusters[grains]
    return groups


def _check_links(links: Links, path: str, groups: Int32s) -> None:
    """A link joins two frames of one group, and none touches a frame of `NO_GROUP`."""
    count = len(groups)
    check_values(links.targets, f"{path}.targets", (count, None), NO_LINK, count - 1)
    same_shape = links.targets.size and links.distances.shape == links.targets.shape
    require(same_shape, path, "have one distance for each target, and a column at least")
    step = max(1, _LINKS_AT_ONCE // links.targets.shape[1])
    for start in range(0, count, step):
        rows = slice(start, start + step)
        targets, distances, own = links.targets[rows], links.distances[rows], groups[rows, None]
        linked = targets != NO_LINK
        in_range = linked & (distances >= 0) & (distances <= 1)
        in_range |= ~linked & (distances == np.inf)
        require(in_range.all(), f"{path}.distances", "be from 0 to 1, and inf beside NO_LINK")
        require((distances[:, :-1] <= distances[:, 1:]).all(), path, "come nearest first")
        allowed = (groups.take(targets) == own) & (own != NO_GROUP)
        require((allowed | ~linked).all(), path, "join only frames that may be joined")


def _check_loops(tree: LoopTree, path: str, samples: int) -> None:
    check_values(tree.starts, f"{path}.starts", (None,), 0, samples)
    check_values(tree.ends, f"{path}.ends", tree.starts.shape, 0, samples)
    check_values(tree.costs, f"{path}.costs", tree.starts.shape, 0, 1)
    check_values(tree.least_costs, f"{path}.least_costs", tree.starts.shape, 0, 1)
    require((tree.starts < tree.ends).all(), path, "end after they start")
    if len(tree.starts):
        _check_tree(tree, path)


def _check_tree(tree: LoopTree, path: str) -> None:
    """Check all the nodes of one depth at once: each splits its range, and knows its least cost."""
    low, high = np.array([0]), np.array([len(tree.starts)])
    for keys in itertools.cycle((tree.starts, tree.ends)):
        node = (low + high) // 2
        splits = (_least(-keys, low, node + 1) == -keys[node]) & (
            _least(keys, node, high) == keys[node]
        )
        require(splits.all(), path, "be in the order of a KD-tree")
        least = _least(tree.costs, low, high) == tree.least_costs[node]
        require(least.all(), f"{path}.least_costs", "be the least of each range")
        low, high = np.column_stack((low, node + 1)).ravel(), np.column_stack((node, high)).ravel()
        low, high = low[low < high], high[low < high]
        if not len(low):
            return


def _least(values: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> NDArray[Any]:
    """The least value in each of the rising ranges [low, high), none of which is empty."""
    edges = np.column_stack((low, high)).ravel()
    return np.minimum.reduceat(values[: high[-1]], edges[:-1])[::2]


def check_rising(values: NDArray[Any], path: str, low: float, high: float) -> None:
    check_values(values, path, (None,), low, high)
    require((values[:-1] < values[1:]).all(), path, "rise")


def check_values(
    values: NDArray[Any],
    path: str,
    shape: tuple[int | None, ...],
    low: float = -_FINITE,
    high: float = _FINITE,
) -> None:
    """None in `shape` allows any length. NaN fails, because `min` passes it on."""
    fits = values.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    )
    require(fits, path, f"have the shape {shape}, not {values.shape}")
    if values.size:
        check_number(values.min().item(), path, low, high)
        check_number(values.max().item(), path, low, high)


def check_number(value: float, path: str, low: float, high: float) -> None:
    require(low <= value <= high, path, f"be from {low:.10g} to {high:.10g}, not {value}")


def check_units(units: UnitAnalysis, files: tuple[SourceFile, ...], samples: int) -> None:
    """Check the unit analysis of a source that is `samples` long."""
    _check_places(units.segments, "units.segments", files, samples)
    count = len(units.segments.starts)
    _check_description(units.segments, "units.segments", count)
    _check_clusters(units.clusters, "units.clusters", count, count)
    _check_models(units.models, "units.models", count, units.segments.per_bar)
    _check_oracle(units.oracle, "units.oracle", count)


def _check_places(
    segments: Segments, path: str, files: tuple[SourceFile, ...], samples: int
) -> None:
    starts, ends = segments.starts, segments.ends
    require(segments.method in METHODS, f"{path}.method", f"be one of {', '.join(METHODS)}")
    if segments.methods is not None:
        check_values(segments.methods, f"{path}.methods", starts.shape, 0, len(METHODS) - 1)
    check_rising(starts, f"{path}.starts", 0, samples - 1)
    require(len(starts), path, "hold a unit")
    check_values(ends, f"{path}.ends", starts.shape, 1, samples)
    require((starts < ends).all(), path, "end after they start")
    require((ends[:-1] <= starts[1:]).all(), path, "not overlap")
    joints = [file.start for file in files]
    in_one_file = np.searchsorted(joints, starts, "right") == np.searchsorted(joints, ends)
    require(in_one_file.all(), path, "not cross the joint between two files")
    check_number(segments.per_bar, f"{path}.per_bar", 1, _LARGE)
    check_values(segments.bar_places, f"{path}.bar_places", starts.shape, 0, segments.per_bar - 1)


def _check_description(segments: Segments, path: str, count: int) -> None:
    rows = segments.curves.loudness.size
    _check_descriptors(segments.descriptors, f"{path}.descriptors", count)
    _check_descriptors(segments.curves, f"{path}.curves", rows)
    check_number(segments.curve_hop, f"{path}.curve_hop", 1, 2**31)
    check_values(segments.curve_rows, f"{path}.curve_rows", (count, 2), 0, rows)
    require((np.diff(segments.curve_rows) > 0).all(), f"{path}.curve_rows", "not be empty")
    check_values(segments.bass, f"{path}.bass", (count,), NO_PITCH_CLASS, _LAST_PITCH_CLASS)
    if segments.key is not None:
        check_number(segments.key.tonic, f"{path}.key.tonic", 0, _LAST_PITCH_CLASS)


def _check_descriptors(descriptors: Descriptors, path: str, rows: int) -> None:
    for name, values in vars(descriptors).items():
        check_values(values, f"{path}.{name}", (rows, WIDTHS[name]) if name in WIDTHS else (rows,))


def _check_models(models: Models, path: str, count: int, per_bar: int) -> None:
    _check_chain(models.harmony, f"{path}.harmony", count)
    _check_chain(models.timbre, f"{path}.timbre", count)
    check_values(models.noisiness, f"{path}.noisiness", (count,), 0, 1)
    check_values(models.bar_noisiness, f"{path}.bar_noisiness", (per_bar,), 0, 1)


def _check_chain(chain: Chain, path: str, count: int) -> None:
    check_rising(chain.codes, f"{path}.codes", NO_PITCH_CLASS, _LARGE)
    states = len(chain.codes)
    check_values(chain.states, f"{path}.states", (count,), 0, states - 1)
    require(np.bincount(chain.states, minlength=states).all(), path, "have a unit in every state")
    origins = _checked_origins(chain.successors, chain.bounds, f"{path}.successors", states)
    check_values(chain.probabilities, f"{path}.probabilities", origins.shape, 0, 1)
    totals = np.bincount(origins, chain.probabilities)[origins]
    require(np.allclose(totals, 1, atol=1e-3), f"{path}.probabilities", "sum to 1 in each row")


def _check_oracle(oracle: Oracle, path: str, count: int) -> None:
    _check_viewpoints(oracle.viewpoints, f"{path}.viewpoints")
    check_values(oracle.symbols, f"{path}.symbols", (count,), 0, count - 1)
    steps = np.diff(np.maximum.accumulate(oracle.symbols), prepend=-1)
    require((steps <= 1).all(), f"{path}.symbols", "be numbered in order of appearance")
    _check_suffixes(oracle, path, count)
    forward, name = oracle.forward_links, f"{path}.forward_links"
    origins = _checked_origins(forward, oracle.forward_bounds, name, count + 1)
    goes_on = (forward > origins).all() and np.count_nonzero(forward == origins + 1) == count
    require(goes_on, name, "lead forward, and to the next state first")


def _check_suffixes(oracle: Oracle, path: str, count: int) -> None:
    links, lengths = oracle.suffix_links, oracle.repeat_lengths
    check_values(links, f"{path}.suffix_links", (count + 1,), -1, count)
    leads_back = (links < np.arange(count + 1)).all() and (links[1:] >= 0).all()
    require(leads_back, f"{path}.suffix_links", "lead back, and to -1 from state 0 alone")
    check_values(lengths, f"{path}.repeat_lengths", links.shape, 0, count)
    require((lengths <= links.clip(0)).all(), f"{path}.repeat_lengths", "fit in the source")
    reverse, name = oracle.reverse_suffix_links, f"{path}.reverse_suffix_links"
    origins = _checked_origins(reverse, oracle.reverse_suffix_bounds, name, count + 1)
    require(len(reverse) == count and (links[reverse] == origins).all(), name, "mirror the others")


def _check_viewpoints(viewpoints: Viewpoints, path: str) -> None:
    ranges = {"harmony": (0, 2), "timbre": (0, 2)}
    for name, value in vars(viewpoints).items():
        require(value is not None, f"{path}.{name}", "be settled")
        check_number(value, f"{path}.{name}", *ranges.get(name, (1, 2**31)))


def _checked_origins(links: Int32s, bounds: Int64s, path: str, states: int) -> Int64s:
    """The row of each link, in a square sparse matrix whose rows must rise."""
    check_values(links, path, (None,), 0, states - 1)
    check_values(bounds, f"the bounds of {path}", (states + 1,), 0, len(links))
    covers = bounds[0] == 0 and bounds[-1] == len(links) and (np.diff(bounds) >= 0).all()
    require(covers, f"the bounds of {path}", "divide them into rows")
    origins = np.repeat(np.arange(states), np.diff(bounds))
    require((np.diff(origins * states + links) > 0).all(), path, "rise in each row")
    return origins
