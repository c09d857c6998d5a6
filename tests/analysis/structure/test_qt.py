import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from tests.support.made_units import same_groups
from wormway_analysis.snapshot.unit_schema import OUTLIER
from wormway_analysis.structure.labels import MAX_LANDMARKS
from wormway_analysis.structure.qt import qt_clusters


def plain_qt(distances, diameter, least_size):
    def candidate(seed, left):
        members = [seed]
        while others := [unit for unit in left if unit not in members]:
            widths = distances[np.ix_(others, members)].max(axis=1)
            if widths.min() > diameter:
                break
            members.append(others[widths.argmin()])
        return members

    left, clusters = list(range(len(distances))), []
    while left:
        largest = max((candidate(seed, left) for seed in left), key=len)
        if len(largest) < least_size:
            break
        clusters.append(largest)
        left = [unit for unit in left if unit not in largest]
    labels = np.full(len(distances), OUTLIER)
    for label, members in enumerate(sorted(clusters, key=lambda c: (-len(c), min(c)))):
        labels[members] = label
    return labels.tolist()


@pytest.mark.parametrize("least_size", [1, 4])
@pytest.mark.parametrize(
    ("metric", "diameter"),
    [("euclidean", 1), ("euclidean", 2.5), ("euclidean", 4), ("cosine", 0.1), ("cosine", 1.2)],
)
@pytest.mark.parametrize("seed", range(3))
def test_equals_a_plain_transcription(seed, metric, diameter, least_size):
    points = np.random.default_rng(seed).normal(size=(70, 2 + seed))
    expected = plain_qt(cdist(points, points, metric), diameter, least_size)
    assert qt_clusters(points, diameter, least_size, metric=metric).tolist() == expected


@pytest.mark.parametrize("diameter", [0, 1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(4))
def test_ties_go_to_the_lowest_index(seed, diameter):
    points = np.random.default_rng(seed).integers(6, size=(50, 2)).astype(float)
    expected = plain_qt(cdist(points, points), diameter, 2)
    assert qt_clusters(points, diameter, 2).tolist() == expected


def test_vectors_with_no_direction_are_like_each_other_only():
    points = np.array([[0, 0], [1, 0], [0, 1e-9], [5, 0.1], [0, 0]])
    assert qt_clusters(points, 0.5, 1, metric="cosine").tolist() == [0, 1, 0, 1, 0]


def test_no_cluster_is_wider_than_the_diameter_at_the_largest_exact_size():
    points = np.random.default_rng(0).normal(size=(MAX_LANDMARKS, 3))
    labels = qt_clusters(points, 1.5, 2)
    assert np.mean(labels != OUTLIER) > 0.9
    assert max(pdist(points[labels == label]).max() for label in range(labels.max() + 1)) <= 1.5


def test_landmarks_find_the_groups_and_the_strays_among_100_000():
    rng = np.random.default_rng(0)
    groups = rng.integers(20, size=100_000)
    points = 10 * rng.normal(size=(20, 4))[groups] + rng.uniform(-0.2, 0.2, (len(groups), 4))
    points[:50] = 1000 * rng.normal(size=(50, 4))
    labels = qt_clusters(points, 1, 5)
    assert np.all(labels[:50] == OUTLIER)
    assert same_groups(labels[50:], groups[50:])
    assert labels[50:].min() == 0
