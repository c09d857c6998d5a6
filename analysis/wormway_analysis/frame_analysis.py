"""The whole analysis of a source's frames, stage by stage."""

import math

from wormway_analysis.arrays import Float32s
from wormway_analysis.beat_analysis import analyze_beat
from wormway_analysis.errors import WormwayError
from wormway_analysis.frames.clusters import find_clusters
from wormway_analysis.frames.grains import link_grains, pick_grains
from wormway_analysis.frames.neighbours import nearest_links
from wormway_analysis.frames.spectrum import mel_frames, sounding, whole_frames
from wormway_analysis.loops.candidates import free_loops
from wormway_analysis.progress import Progress, portion, unreported
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.beat_spectrum import beat_spectrum
from wormway_analysis.rhythm.onsets import onset_function, pick_onsets
from wormway_analysis.snapshot.schema import SILENCE_DB, Frames
from wormway_analysis.snapshot.settings import MAX_WINDOW, Settings

WINDOW_SECONDS = 0.046
HOPS_PER_WINDOW = 4


def analyze_frames(
    audio: Float32s, sample_rate: int, settings: Settings, progress: Progress = unreported
) -> Frames:
    """Analyse audio of shape (channels, samples). The same input gives the same result."""
    window, hop = window_and_hop(settings, sample_rate)
    samples, frame_rate, overlap = audio.shape[1], sample_rate / hop, math.ceil(window / hop)
    spectra, levels = mel_frames(
        audio,
        sample_rate,
        window=window,
        hop=hop,
        bands=settings.bands,
        min_freq=settings.min_freq,
        max_freq=settings.max_freq,
        progress=portion(progress, 0, 0.1),
    )
    audible, whole = sounding(levels), whole_frames(samples, window, hop)
    if not audible.any():
        raise WormwayError(f"the source is silent: nothing in it varies above {SILENCE_DB:g} dBFS")
    links = nearest_links(
        spectra,
        audible,
        whole,
        overlap=overlap,
        neighbours=settings.neighbours,
        progress=portion(progress, 0.1, 0.55),
    )

    progress("onsets", 0.55)
    function = onset_function(spectra, levels)
    onsets, attacks = pick_onsets(function, frame_rate), find_attacks(audio, sample_rate)

    progress("clusters", 0.62)
    grains = pick_grains(audible, whole, onsets, attacks.samples, hop=hop, overlap=overlap)
    clusters = find_clusters(
        spectra, audible, grains, count=settings.clusters, threshold=settings.cluster_threshold
    )
    grain_links = link_grains(
        spectra, grains, clusters, overlap=overlap, progress=portion(progress, 0.65, 0.9)
    )

    progress("beat and loops", 0.9)
    beat = analyze_beat(
        spectra,
        levels,
        links,
        attacks,
        hop=hop,
        sample_rate=sample_rate,
        samples=samples,
        settings=settings,
    )
    frames = Frames(
        window=window,
        hop=hop,
        spectra=spectra,
        levels=levels,
        links=links,
        onset_function=function,
        onsets=onsets,
        attacks=attacks.samples,
        beat_spectrum=beat_spectrum(spectra, levels, frame_rate),
        beat=beat,
        clusters=clusters,
        grains=grains,
        grain_links=grain_links,
        loops=free_loops(spectra, levels, links, hop, sample_rate, samples),
    )
    progress("beat and loops", 1)
    return frames


def window_and_hop(settings: Settings, sample_rate: int) -> tuple[int, int]:
    """Those of the settings, or their defaults. A default window is never shorter than the hop."""
    exponent = round(math.log2(WINDOW_SECONDS * sample_rate))
    exponent = max(exponent, math.ceil(math.log2(settings.hop or 1)))
    window = settings.window or min(1 << exponent, MAX_WINDOW)
    return window, settings.hop or window // HOPS_PER_WINDOW
