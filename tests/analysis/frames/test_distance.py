import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

from tests.support.frame_signals import random_spectra, scipy_distances
from wormway_analysis.frames.bound import ROUNDING, embed
from wormway_analysis.frames.distance import (
    distance_matrix,
    links_from_candidates,
    pair_distances,
    seam_costs,
)
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK


@pytest.mark.parametrize("bands", [2, 13, 64])
@pytest.mark.parametrize("concentration", [0.02, 1, 100])
def test_distances_equal_scipys(bands, concentration):
    spectra = random_spectra(400, bands, concentration)
    rows, columns = np.arange(200), np.arange(200, 400)
    exact = spectra.astype(np.float64)
    expected = np.nan_to_num(jensenshannon(exact[rows], exact[columns], base=2, axis=1))
    np.testing.assert_allclose(pair_distances(spectra, rows, columns), expected, atol=1e-6)


@pytest.mark.parametrize("step", [1e-2, 1e-3, 1e-4])
def test_distances_keep_their_digits_near_zero(step):
    first, other = random_spectra(2)
    spectra = np.array([first, first + step * (other - first)])
    expected = jensenshannon(*spectra.astype(np.float64), base=2)
    assert distance_matrix(spectra)[0, 1] == pytest.approx(expected, rel=1e-4)


def test_equal_spectra_are_at_zero_and_disjoint_ones_at_one():
    spectra = np.float32([[0.5, 0.5, 0, 0], [0.5, 0.5, 0, 0], [0, 0, 0.25, 0.75]])
    distances = distance_matrix(spectra)
    assert distances[0, 1] == 0
    assert 1 - 1e-6 < distances[0, 2] <= 1


def test_the_matrix_equals_scipys():
    spectra = random_spectra(400)
    np.testing.assert_allclose(
        distance_matrix(spectra), scipy_distances(spectra, spectra), atol=1e-6
    )


@pytest.mark.parametrize("frame", [-1, 3])
def test_a_frame_out_of_range_is_refused(frame):
    with pytest.raises(IndexError):
        pair_distances(random_spectra(3), np.array([0]), np.array([frame]))


@pytest.mark.parametrize(("bands", "concentration"), [(2, 0.1), (2, 1), (64, 0.05), (64, 1000)])
def test_the_bound_is_below_the_divergence_and_close_to_it(bands, concentration):
    spectra = random_spectra(300, bands, concentration)
    vectors = embed(spectra)
    bounds, divergences = 1 - vectors @ vectors.T, scipy_distances(spectra, spectra) ** 2
    assert (bounds <= divergences + ROUNDING).all()
    assert (bounds >= 0.947 * divergences - ROUNDING).all()


def test_a_seam_costs_its_distance_and_its_step_in_level():
    spectra = np.float32([[0.5, 0.5], [0.5, 0.5], [0.9, 0.1], [0.5, 0.5]])
    levels = -LEVEL_SPAN_DB * np.float32([0, 0.5, 0.25, 2])
    distance = jensenshannon([0.5, 0.5], [0.9, 0.1], base=2)
    costs = seam_costs(spectra, levels, np.zeros(3, int), np.arange(1, 4))
    np.testing.assert_allclose(costs, [0.5, np.hypot(distance, 0.25), 1], atol=1e-6)


@pytest.mark.parametrize("keep", [3, 12])
def test_links_are_the_nearest_distinct_candidates(keep):
    spectra = random_spectra(20)
    candidates = np.random.default_rng(0).integers(NO_LINK, 20, (20, 8))
    candidates[5] = NO_LINK
    links, distances = (
        links_from_candidates(spectra, candidates, keep),
        scipy_distances(spectra, spectra),
    )
    for frame, row in enumerate(candidates):
        expected = sorted(set(row) - {NO_LINK}, key=distances[frame].__getitem__)[:keep]
        spare = keep - len(expected)
        assert links.targets[frame].tolist() == expected + [NO_LINK] * spare
        np.testing.assert_allclose(
            links.distances[frame], [*distances[frame, expected], *[np.inf] * spare], atol=1e-6
        )
