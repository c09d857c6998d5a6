import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.support.frame_signals import random_spectra, scipy_distances
from wormway_analysis.frames.neighbours import link_grains, pick_grains
from wormway_analysis.snapshot.schema import NO_LINK


def picked(frames, onsets=(), attacks=(), silent=(), edge=2, overlap=4):
    places = np.arange(frames)
    audible, whole = ~np.isin(places, silent), (edge <= places) & (places < frames - edge)
    strikes = np.int32(onsets), np.int64(attacks)
    return pick_grains(audible, whole, *strikes, hop=100, overlap=overlap).tolist()


def linked(spectra, clusters):
    return link_grains(spectra, np.arange(len(spectra), dtype=np.int32), clusters, overlap=4)


def test_grains_avoid_onsets_attacks_silence_and_the_ends():
    assert picked(24, onsets=[6], attacks=[1480], silent=[19]) == [2, 3, 9, 10, 11, 12, 18, 20, 21]


def test_the_margin_covers_half_of_a_long_window():
    assert picked(16, onsets=[7], overlap=8) == [2, 12, 13]


def test_the_rules_relax_only_as_far_as_they_must():
    assert picked(13, onsets=[2, 6, 10]) == [4, 8]
    assert picked(5, onsets=[2]) == [2]
    assert picked(3, silent=[0]) == [1, 2]


def test_links_are_searched_inside_the_cluster_and_skip_overlapping_frames():
    spectra, frames = random_spectra(400), np.arange(400)
    clusters = np.int32(frames // 20 % 10)
    links = linked(spectra, clusters)
    allowed = (clusters[:, None] == clusters) & (np.abs(frames[:, None] - frames) >= 4)
    distances = np.where(allowed, scipy_distances(spectra, spectra), np.inf)
    np.testing.assert_allclose(links.distances[:, :28], np.sort(distances)[:, :28], atol=1e-5)
    assert np.take_along_axis(allowed, links.targets, axis=1)[links.targets != NO_LINK].all()


@pytest.mark.parametrize("frames", [2, 3, 5, 8])
def test_a_tiny_cluster_falls_back_on_overlapping_frames(frames):
    links = linked(random_spectra(frames), np.zeros(frames, np.int32))
    assert (links.targets[:, : min(2, frames - 1)] != NO_LINK).all()
    assert (links.targets != np.arange(frames)[:, None]).all()


def test_every_grain_can_be_reached_from_every_other():
    # Three cliques, each far larger than a row, and a loner that is nobody's near neighbour.
    spectra = random_spectra(4).repeat([300, 300, 1, 300], axis=0)
    links = linked(spectra, np.zeros(len(spectra), np.int32))
    rows, slots = np.nonzero(links.targets != NO_LINK)
    graph = sparse.csr_array((np.ones(len(rows)), (rows, links.targets[rows, slots])), (901, 901))
    assert connected_components(graph, connection="strong")[0] == 1
