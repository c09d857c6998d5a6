"""The frame analysis of a growing source, stage by stage."""

import math

import numpy as np

from wormway_analysis.base.arrays import Bools, Int32s, Int64s
from wormway_analysis.frames.distance import no_links, pair_distances
from wormway_analysis.frames.grains import (
    NEAREST_LINKS,
    ROAMING_LINKS,
    pick_grains,
    roaming_targets,
)
from wormway_analysis.frames.neighbours import spread_for
from wormway_analysis.frames.search import Spread
from wormway_analysis.frames.spectrum import sounding, whole_frames
from wormway_analysis.incremental.clusters import by_size, relabelled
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


class GrowingFrames:
    def __init__(self, base: Frames | None, joint: int, rate: int, settings: Settings) -> None:
        self.measured = Spectra(base, rate, settings)
        window, hop = self.measured.window, self.measured.hop
        self._rate, self._overlap = rate, math.ceil(window / hop)
        self._most_clusters = settings.clusters or MAX_CLUSTERS
        self._loops = Loops(base.loops if base else None, hop)
        self._base = base = base or _no_frames(self.measured, self._loops, settings.neighbours)
        self._base_whole = whole_frames(joint, window, hop)
        self._labels = base.clusters
        audible, width = base.clusters != NO_CLUSTER, base.links.targets.shape[1]
        self._graph = IncrementalGraph(
            base.links,
            one_group(audible),
            one_group(audible & self._base_whole),
            lambda size: spread_for(size, self._overlap, width),
        )
        nearest = Links(
            *(rows[:, :NEAREST_LINKS].copy() for rows in vars(base.grain_links).values())
        )
        groups = grain_groups(base.clusters, base.grains)
        self._grain_graph = IncrementalGraph(nearest, groups, groups, self._grain_spread)

    def advance(self, recent: RecentAudio, span: Span, attacks: Int64s) -> Frames | None:
        """Without what keeps to a beat. None if the capture is silent. `attacks` are its own."""
        measured, base = self.measured, self._base
        places = measured.advance(recent, span)
        spectra, levels = measured.spectra, measured.levels
        first, hop = measured.first, measured.hop
        audible = sounding(levels) if len(levels) else np.zeros(0, bool)
        audible[:first] = base.clusters != NO_CLUSTER
        starts = np.arange(first, len(levels)) * hop - measured.window // 2
        inside = (starts >= span.joint) & (starts + measured.window <= span.samples)
        whole = np.append(self._base_whole, inside)

        function, onsets, grains = base.onset_function, base.onsets, base.grains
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
            beat_spectrum=base.beat_spectrum,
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


def _no_frames(measured: Spectra, loops: Loops, neighbours: int) -> Frames:
    """The base of a capture that has none."""
    none = np.empty(0, np.int32)
    return Frames(
        window=measured.window,
        hop=measured.hop,
        spectra=measured.spectra,
        levels=measured.levels,
        links=no_links(0, neighbours),
        onset_function=measured.levels,
        onsets=none,
        beat_spectrum=np.ones(1, np.float32),  # lag 0 alone: no mode plays from it
        clusters=none,
        grains=none,
        grain_links=no_links(0, NEAREST_LINKS),
        loops=loops.tree(),
        bar_links=None,
        beat_loops=None,
    )
