"""The analysis of a source's frames, stage by stage."""

import math

from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.frames.clusters import find_clusters
from wormway_analysis.frames.neighbours import link_grains, nearest_links, pick_grains
from wormway_analysis.frames.spectrogram import Spectrogram
from wormway_analysis.frames.spectrum import sounding, whole_frames
from wormway_analysis.loops.candidates import free_loops, quantized_loops
from wormway_analysis.rhythm.beat_spectrum import beat_spectrum
from wormway_analysis.rhythm.cycle_links import cycle_links
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.onsets import onset_function, pick_onsets
from wormway_analysis.snapshot.schema import Frames, Links, LoopTree, Rhythm
from wormway_analysis.snapshot.settings import Settings


def analyze_frames(
    spectrogram: Spectrogram, rhythm: Rhythm, settings: Settings, progress: Progress = unreported
) -> Frames:
    """All that the graph modes need. The same input gives the same result."""
    spectra, levels = spectrogram.spectra, spectrogram.levels
    window, hop, samples = spectrogram.window, spectrogram.hop, spectrogram.samples
    frame_rate, overlap = spectrogram.sample_rate / hop, math.ceil(window / hop)
    audible, whole = sounding(levels), whole_frames(samples, window, hop)
    links = nearest_links(
        spectra,
        audible,
        whole,
        overlap=overlap,
        neighbours=settings.neighbours,
        progress=portion(progress, 0, 0.55),
    )

    progress("clusters", 0.55)
    function = onset_function(spectra, levels)
    onsets = pick_onsets(function, frame_rate)
    grains = pick_grains(audible, whole, onsets, rhythm.attacks, hop=hop, overlap=overlap)
    clusters = find_clusters(
        spectra, audible, grains, count=settings.clusters, threshold=settings.cluster_threshold
    )
    grain_links = link_grains(
        spectra, grains, clusters, overlap=overlap, progress=portion(progress, 0.6, 0.9)
    )

    progress("loops", 0.9)
    bar_links, beat_loops = beat_aligned(spectrogram, links, rhythm)
    frames = Frames(
        window=window,
        hop=hop,
        spectra=spectra,
        levels=levels,
        links=links,
        onset_function=function,
        onsets=onsets,
        beat_spectrum=beat_spectrum(spectra, levels, frame_rate),
        clusters=clusters,
        grains=grains,
        grain_links=grain_links,
        loops=free_loops(spectra, levels, links, hop, spectrogram.sample_rate, samples),
        bar_links=bar_links,
        beat_loops=beat_loops,
    )
    progress("loops", 1)
    return frames


def beat_aligned(
    spectrogram: Spectrogram, links: Links, rhythm: Rhythm
) -> tuple[Links, LoopTree] | tuple[None, None]:
    """The links and the loops that keep to the beat, if there is one."""
    if rhythm.beat is None:
        return None, None
    spectra, levels, hop = spectrogram.spectra, spectrogram.levels, spectrogram.hop
    grid, attacks = Grid(rhythm.beat.period, rhythm.beat.times), rhythm.attacks
    bar_links = cycle_links(spectra, levels, links, hop, rhythm.beat)
    return bar_links, quantized_loops(
        spectra, levels, [links, bar_links], hop, spectrogram.samples, grid=grid, attacks=attacks
    )
