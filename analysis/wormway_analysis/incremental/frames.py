"""The frame analysis of a growing source, stage by stage."""

import math
from functools import partial

import numpy as np
from scipy import sparse

from wormway_analysis.base.arrays import Bools, Float32s, Int32s, Int64s
from wormway_analysis.frames.clusters import MIN_FRAMES, MIN_GRAINS
from wormway_analysis.frames.distance import no_links, pair_distances
from wormway_analysis.frames.neighbours import (
    NEAREST_LINKS,
    ROAMING_LINKS,
    pick_grains,
    roaming_targets,
    spread_for,
)
from wormway_analysis.frames.search import Spread
from wormway_analysis.frames.spectrum import sounding, whole_frames
from wormway_analysis.incremental.graph import IncrementalGraph, moved, offer, widened
from wormway_analysis.incremental.loops import Loops
from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.incremental.spectra import Spectra
from wormway_analysis.loops.candidates import shortest_loop
from wormway_analysis.rhythm.onsets import onset_function, pick_onsets
from wormway_analysis.snapshot.schema import NO_CLUSTER, NO_LINK, Frames, Links
from wormway_analysis.snapshot.settings import MAX_CLUSTERS, Settings
from wormway_analysis.snapshot.validation import NO_GROUP, grain_groups, one_group

UNSETTLED_SECONDS = 1.0  # for so long, a frame may still leave its cluster for a new one

_NO_FRAMES = np.empty(0, np.int32)

SIMILAR = 0.95  # the product of two spectra's roots: a distance of about a quarter
MOST_SEEDS = 512


class GrowingFrames:
    def __init__(self, base: Frames | None, joint: int, rate: int, settings: Settings) -> None:
        self.measured = Spectra(base, rate, settings)
        window, hop = self.measured.window, self.measured.hop
        self._rate, self._overlap = rate, math.ceil(window / hop)
        self._most_clusters = settings.clusters or MAX_CLUSTERS
        self._loops = Loops(base.loops if base else None, hop)
        self._base, self._base_whole = base, whole_frames(joint, window, hop)
        self._labels = base.clusters if base else _NO_FRAMES
        self._base_audible = audible = self._labels != NO_CLUSTER
        links = base.links if base else no_links(0, settings.neighbours)
        spread = partial(spread_for, overlap=self._overlap, neighbours=links.targets.shape[1])
        sources, targets = one_group(audible), one_group(audible & self._base_whole)
        self._graph = IncrementalGraph(links, sources, targets, spread)
        grain_links = base.grain_links if base else no_links(0, NEAREST_LINKS)
        nearest = Links(*(rows[:, :NEAREST_LINKS].copy() for rows in vars(grain_links).values()))
        groups = grain_groups(self._labels, base.grains if base else _NO_FRAMES)
        self._grain_graph = IncrementalGraph(nearest, groups, groups, self._grain_spread)

    def advance(self, recent: RecentAudio, span: Span, attacks: Int64s) -> Frames | None:
        """Without what keeps to a beat. None if the capture is silent. `attacks` are its own."""
        measured, base = self.measured, self._base
        places = measured.advance(recent, span)
        spectra, levels = measured.spectra, measured.levels
        first, hop = measured.first, measured.hop
        audible = sounding(levels) if len(levels) else np.zeros(0, bool)
        audible[:first] = self._base_audible
        starts = np.arange(first, len(levels)) * hop - measured.window // 2
        inside = (starts >= span.joint) & (starts + measured.window <= span.samples)
        whole = np.append(self._base_whole, inside)

        function = base.onset_function if base else np.empty(0, np.float32)
        onsets, grains = (base.onsets, base.grains) if base else (_NO_FRAMES, _NO_FRAMES)
        if is_heard := audible[first:].any():
            own = onset_function(spectra[first:], levels[first:]) * audible[first:]
            function = np.append(function, own)
            onsets = np.append(onsets, first + pick_onsets(own, self._rate / hop))
            captured = audible & (np.arange(len(levels)) >= first)
            own_grains = pick_grains(
                captured, whole, onsets, attacks, hop=hop, overlap=self._overlap
            )
            grains = np.append(grains, own_grains)
        groups = self._cluster(places, audible, grains)
        self._grain_graph.update(spectra, measured.vectors, places, groups, groups)
        self._link(places, audible, audible & whole, span)
        if not is_heard:
            return None
        return Frames(
            window=measured.window,
            hop=hop,
            spectra=spectra,
            levels=levels,
            links=self._graph.links,
            onset_function=function,
            onsets=onsets,
            beat_spectrum=base.beat_spectrum if base else np.ones(1, np.float32),  # lag 0 alone
            clusters=by_size(self._labels),
            grains=grains,
            grain_links=self._grain_links(groups),
            loops=self._loops.tree(),
            bar_links=None,
            beat_loops=None,
        )

    def _cluster(self, places: Int32s, audible: Bools, grains: Int32s) -> Int32s:
        """Bring the labels up to date. Returns those of the grains alone."""
        measured, count = self.measured, len(audible)
        is_grain = np.zeros(count, bool)
        is_grain[grains] = True
        labels = moved(self._labels, places, count)
        recent = max(measured.first, count - round(UNSETTLED_SECONDS * self._rate / measured.hop))
        self._labels = relabelled(
            labels, measured.spectra, audible, is_grain, recent=recent, most=self._most_clusters
        )
        return grain_groups(self._labels, grains)

    def _link(self, places: Int32s, audible: Bools, is_target: Bools, span: Span) -> None:
        measured, groups = self.measured, (one_group(audible), one_group(is_target))
        new = self._graph.update(measured.spectra, measured.vectors, places, *groups)
        self._loops.follow(places, audible)
        self._loops.add(
            measured.spectra,
            measured.levels,
            self._graph.links,
            new,
            targets=np.flatnonzero(is_target),
            shortest=-(-shortest_loop(self._rate, span.samples) // measured.hop),
        )

    def _grain_spread(self, size: int) -> Spread:
        gap, spacing = size // 3, size // (2 * NEAREST_LINKS)
        return Spread(max(1, min(self._overlap, gap)), max(1, min(self._overlap, spacing)))

    def _grain_links(self, groups: Int32s) -> Links:
        """The nearest, and those that roam, which change with every grain that comes or goes."""
        links = widened(self._grain_graph.links, len(groups), NEAREST_LINKS + ROAMING_LINKS)
        clusters = [np.flatnonzero(groups == g) for g in np.unique(groups[groups != NO_GROUP])]
        roaming = np.vstack([roaming_targets(c.astype(np.int32), self._overlap) for c in clusters])
        linked = roaming != NO_LINK
        rows, targets = np.concatenate(clusters)[linked.nonzero()[0]], roaming[linked]
        offer(links, rows, targets, pair_distances(self.measured.spectra, rows, targets))
        return links


def relabelled(
    labels: Int32s, spectra: Float32s, audible: Bools, is_grain: Bools, *, recent: int, most: int
) -> Int32s:
    """Online clustering. An audible frame keeps its label, unless its cluster has dwindled.

    A frame without one joins the nearest cluster. Frames from `recent` on may also leave to start
    a new cluster, while there are fewer than `most`.
    """
    labels = np.where(audible, labels, np.int32(NO_CLUSTER))
    is_viable = (_sizes(labels) >= MIN_FRAMES) & (_sizes(labels[is_grain]) >= MIN_GRAINS)
    labels[~is_viable[labels]] = NO_CLUSTER
    names, centres = np.flatnonzero(is_viable).tolist(), _centres(labels, spectra)[is_viable]
    frames = np.flatnonzero(audible & ((labels == NO_CLUSTER) | (np.arange(len(labels)) >= recent)))
    roots = np.sqrt(spectra[frames])
    while len(names) < most:
        outliers = np.flatnonzero((roots @ centres.T).max(axis=1, initial=0) < SIMILAR)
        seeds = outliers[_densest(roots[outliers])]
        if len(seeds) < MIN_FRAMES or is_grain[frames[seeds]].sum() < MIN_GRAINS:
            break
        names.append(min(set(range(MAX_CLUSTERS)) - set(names)))
        centres = np.vstack([centres, np.sqrt(spectra[frames[seeds]].mean(axis=0))])
        labels[frames[seeds]] = names[-1]
    unlabelled = labels[frames] == NO_CLUSTER
    nearest = np.take(names, (roots[unlabelled] @ centres.T).argmax(axis=1)) if names else 0
    labels[frames[unlabelled]] = nearest
    if (_sizes(labels[is_grain]) == 0)[labels[audible]].any() and is_grain.any():
        # The seeds took all the grains of the cluster that they left.
        return relabelled(labels, spectra, audible, is_grain, recent=len(labels), most=0)
    return labels


def by_size(labels: Int32s) -> Int32s:
    """The `clusters` of `Frames`. A number changes only when one cluster outgrows another."""
    ranks = np.argsort(np.argsort(-_sizes(labels), kind="stable"))
    return np.append(ranks, NO_CLUSTER).astype(np.int32)[labels]


def _sizes(labels: Int32s) -> Int64s:
    return np.bincount(labels + 1, minlength=MAX_CLUSTERS + 1)[1:]


def _centres(labels: Int32s, spectra: Float32s) -> Float32s:
    """The root of each cluster's mean spectrum."""
    columns = np.ones(len(labels), np.float32), labels + 1, np.arange(len(labels) + 1)
    sums = (sparse.csc_array(columns, (MAX_CLUSTERS + 1, len(labels))) @ spectra)[1:]
    return np.asarray(np.sqrt(sums / np.maximum(_sizes(labels), 1)[:, None]), np.float32)


def _densest(roots: Float32s) -> Bools:
    """The rows that are similar to the one that has most such."""
    if not len(roots):
        return np.zeros(0, bool)
    are_similar = roots[:: -(-len(roots) // MOST_SEEDS)] @ roots.T >= SIMILAR
    densest: Bools = are_similar[are_similar.sum(axis=1).argmax()]
    return densest
