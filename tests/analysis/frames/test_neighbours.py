import numpy as np
import pytest

from tests.support.frame_signals import frames_of, melody, noise, random_spectra, scipy_distances
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.distance import no_links, pair_distances
from wormway_analysis.frames.neighbours import nearest_links
from wormway_analysis.frames.search import Spread, search
from wormway_analysis.snapshot.schema import NO_LINK


def searched(spectra, spread, width, targets=None, **options):
    frames = np.arange(len(spectra), dtype=np.int32)
    links = no_links(len(spectra), width)
    targets = frames if targets is None else targets
    search(spectra, embed(spectra), frames, targets, spread, links, **options)
    return links


@pytest.mark.parametrize("signal", [melody(4), noise(4)], ids=["melody", "noise"])
@pytest.mark.parametrize("spread", [Spread(1, 1), Spread(10, 4), Spread(3, 40)])
def test_each_link_is_the_nearest_that_the_spread_allows(signal, spread):
    spectra, _ = frames_of(signal)
    frames = np.arange(len(spectra), dtype=np.int32)
    is_target = np.random.default_rng(0).random(len(frames)) < 0.8
    links = searched(spectra, spread, 16, frames[is_target])
    for frame, distances in enumerate(scipy_distances(spectra, spectra)):
        distances[~is_target | (np.abs(frames - frame) < spread.gap)] = np.inf
        for target, stored in zip(links.targets[frame], links.distances[frame], strict=True):
            assert stored == pytest.approx(distances.min(), abs=2e-5)
            if target != NO_LINK:
                assert stored == pytest.approx(distances[target], abs=1e-6)
                distances[np.abs(frames - target) < spread.spacing] = np.inf


def test_the_partition_finds_nearly_all_neighbours_at_their_exact_distances():
    spectra, _ = frames_of(melody(60))
    exact = searched(spectra, Spread(10, 8), 8)
    pooled = searched(spectra, Spread(10, 8), 8, pool_size=len(spectra) // 3)
    assert (exact.targets[:, :, None] == pooled.targets[:, None]).any(axis=2).mean() > 0.95
    distances = pair_distances(spectra, np.arange(len(spectra))[:, None], pooled.targets)
    np.testing.assert_allclose(pooled.distances, distances, atol=1e-6)


def test_identical_frames_link_all_over_the_source():
    links = searched(random_spectra(1).repeat(3000, axis=0), Spread(10, 8), 16)
    assert (links.distances == 0).all()
    arrivals, _ = np.histogram(links.targets, bins=10, range=(0, 3000))
    assert arrivals.min() > arrivals.mean() / 2


def test_identical_frames_survive_the_partition():
    links = searched(random_spectra(1).repeat(3000, axis=0), Spread(10, 8), 16, pool_size=500)
    assert (links.distances == 0).all()


def test_silent_frames_have_no_links_and_frames_at_the_ends_receive_none():
    spectra = random_spectra(200)
    audible, whole = np.ones((2, 200), bool)
    audible[50:80] = whole[:2] = whole[-2:] = False
    links = nearest_links(spectra, audible, whole, overlap=4, neighbours=16)
    np.testing.assert_array_equal(links.targets[:, 0] != NO_LINK, audible)
    assert set(links.targets.ravel()) - {NO_LINK} <= set(np.flatnonzero(audible & whole))
    assert np.abs(links.targets - np.arange(200)[:, None])[links.targets != NO_LINK].min() == 10


def test_a_source_shorter_than_the_gap_still_has_links():
    every = np.ones(6, bool)
    links = nearest_links(random_spectra(6), every, every, overlap=4, neighbours=64)
    assert (links.targets[:, 0] != NO_LINK).all()
