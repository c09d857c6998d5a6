import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian

from tests.support.frame_signals import random_spectra
from wormway_analysis.frames.clusters import find_clusters, lowest_modes
from wormway_analysis.snapshot.schema import NO_CLUSTER


def families(sizes, centres=None):
    """Spectra that scatter a little around one centre for each size, and the family of each."""
    centres = random_spectra(len(sizes), concentration=0.3) if centres is None else centres
    family = np.repeat(np.arange(len(sizes)), sizes)
    spectra = centres[family] * np.random.default_rng(1).uniform(0.8, 1.2, (len(family), 64))
    return (spectra / spectra.sum(axis=1, keepdims=True)).astype(np.float32), family


def clustered(spectra, **options):
    return find_clusters(spectra, np.ones(len(spectra), bool), np.arange(len(spectra)), **options)


def random_graph(nodes):
    upper = sparse.random_array((nodes, nodes), density=0.05, rng=nodes)
    return upper + upper.T + sparse.eye_array(nodes)


@pytest.mark.parametrize(
    "blocks",
    [
        [random_graph(400)],
        [random_graph(350), random_graph(350), random_graph(40), np.ones((1, 1))],
        [np.ones((400, 400))],
    ],
    ids=["connected", "twins and scraps", "clique"],
)
def test_modes_equal_those_of_the_dense_laplacian(blocks):
    weights = sparse.csr_array(sparse.block_diag([sparse.coo_array(block) for block in blocks]))
    scale = weights.sum(axis=1) ** -0.5
    dense = scale[:, None] * laplacian(weights.toarray()) * scale
    values, vectors = lowest_modes(weights, 12)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(dense)[:12], atol=1e-6)
    np.testing.assert_allclose(dense @ vectors, vectors * values, atol=1e-5)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(12), atol=1e-6)


@pytest.mark.parametrize("sizes", [[90, 60, 30], [4000, 2000, 500, 100]])
def test_a_given_number_recovers_the_families_largest_first(sizes):
    spectra, family = families(sizes)
    np.testing.assert_array_equal(clustered(spectra, count=len(sizes)), family)


def test_the_automatic_number_is_twice_the_eigengaps():
    spectra, family = families([200, 200, 200])
    clusters = clustered(spectra)
    assert clusters.max() + 1 == 6
    assert len(set(zip(clusters, family, strict=True))) == 6


@pytest.mark.parametrize(("count", "expected"), [(None, 50), (3, 3)])
def test_more_families_than_clusters_are_shared_out_whole(count, expected):
    spectra, family = families([14] * 70)
    clusters = clustered(spectra, count=count)
    assert clusters.max() + 1 == expected
    assert len(set(zip(clusters, family, strict=True))) == 70


def test_a_small_cluster_joins_the_nearest():
    far, near, other = random_spectra(3, concentration=0.3)
    spectra, family = families([60, 40, 6], np.array([far, near, 0.7 * near + 0.3 * other]))
    np.testing.assert_array_equal(clustered(spectra, count=3), np.minimum(family, 1))


def test_a_cluster_with_no_grains_joins_another():
    spectra, family = families([60, 40, 20])
    clusters = find_clusters(spectra, np.ones(120, bool), np.flatnonzero(family < 2), count=3)
    assert set(clusters) == set(clusters[family < 2]) == {0, 1}


def test_the_threshold_decides_what_is_linked():
    # Apart, the two large families take a cluster each; once linked, they share one.
    first, other, far = random_spectra(3, concentration=0.3)
    spectra, _ = families([60, 50, 20], np.array([first, 0.8 * first + 0.2 * other, far]))
    tight, loose = (clustered(spectra, count=2, threshold=value) for value in (0.1, 0.4))
    assert tight[0] != tight[60]
    assert loose[0] == loose[60] != loose[-1]


def test_silence_has_no_cluster():
    spectra, family = families([40, 30, 20])
    clusters = find_clusters(spectra, family > 0, np.arange(40, 90), count=2)
    np.testing.assert_array_equal(clusters, np.array([NO_CLUSTER, 0, 1])[family])


@pytest.mark.parametrize("frames", [1, 5, 2000])
def test_identical_frames_make_one_cluster(frames):
    assert not clustered(random_spectra(1).repeat(frames, axis=0)).any()
