import subprocess
import sys

import numpy as np
import pytest

from tests.support.made_units import make_descriptors, same_groups
from wormway_analysis.snapshot.settings import DESCRIPTORS, Settings
from wormway_analysis.snapshot.unit_schema import OUTLIER
from wormway_analysis.structure.clustering import cluster_units
from wormway_analysis.structure.scaling import scaled_points

pytestmark = pytest.mark.filterwarnings("error")
methods = pytest.mark.parametrize("method", ["kmeans", "dbscan", "qt"])


def blobs(count, units=200):
    """The group of each unit, and MFCCs in which each group has an axis of its own."""
    rng = np.random.default_rng(count)
    groups = rng.integers(count, size=units)
    return groups, 30 * np.eye(12)[groups] + rng.normal(size=(units, 12))


def cluster(mfcc, method, **settings):
    descriptors = make_descriptors(len(mfcc), mfcc=mfcc)
    return cluster_units(descriptors, Settings(unit_clustering=method, **settings))


@pytest.mark.parametrize("count", [2, 3, 5, 9])
def test_the_elbow_rule_counts_the_groups(count):
    groups, mfcc = blobs(count)
    assert same_groups(cluster(mfcc, "kmeans"), groups)


@methods
@pytest.mark.parametrize("units", [200, 5000])
def test_defaults_find_plain_groups_largest_first(method, units):
    groups, mfcc = blobs(4, units)
    labels = cluster(mfcc, method)
    placed = labels != OUTLIER
    assert labels.dtype == np.int32
    assert placed.mean() > 0.9
    assert same_groups(labels[placed], groups[placed])
    assert np.all(np.diff(np.bincount(labels[placed])) <= 0)


def test_kmeans_gives_the_count_asked_for_and_the_same_clusters_each_time():
    mfcc = np.random.default_rng(0).normal(size=(100, 12))
    labels = cluster(mfcc, "kmeans", unit_clusters=14)
    assert set(labels) == set(range(14))
    assert np.array_equal(labels, cluster(mfcc, "kmeans", unit_clusters=14))


def test_dbscan_follows_a_line_that_qt_cuts_up_and_both_leave_a_stray_out():
    mfcc = np.outer([*np.linspace(0, 1, 100), 3], np.ones(12))
    joined = cluster(mfcc, "dbscan", cluster_radius=0.5, cluster_size=3)
    cut = cluster(mfcc, "qt", cluster_radius=0.5, cluster_size=3)
    assert joined.tolist() == [0] * 100 + [OUTLIER]
    assert cut.max() >= 4
    assert cut[-1] == OUTLIER


@pytest.mark.parametrize("method", ["dbscan", "qt"])
def test_a_group_below_the_size_is_left_out(method):
    mfcc = np.eye(12)[[0] * 4 + [1] * 5]
    assert cluster(mfcc, method, cluster_size=5, cluster_radius=0).tolist() == [-1] * 4 + [0] * 5


def test_dbscan_leaves_strays_out_even_where_they_are_landmarks():
    _, mfcc = blobs(2, 8000)
    mfcc[:40] = 300 * np.random.default_rng(0).normal(size=(40, 12))
    labels = cluster(mfcc, "dbscan", cluster_radius=0.2, cluster_size=3)
    assert np.flatnonzero(labels == OUTLIER).tolist() == list(range(40))


@pytest.mark.parametrize("name", ["loudness", "centroid"])
def test_only_the_chosen_descriptors_count(name):
    values = {"loudness": [-30, -30, -9, -9], "centroid": [200, 4000, 200, 4000]}
    settings = Settings(cluster_by=(name,), unit_clusters=2)
    assert same_groups(cluster_units(make_descriptors(4, **values), settings), values[name])


def test_each_descriptor_counts_alike_whatever_its_size_and_width():
    rng = np.random.default_rng(0)
    descriptors = make_descriptors(50, flux=rng.random(50) / 1e3, mfcc=99 * rng.random((50, 12)))
    variances = scaled_points(descriptors, ["flux", "mfcc", "loudness"]).var(axis=0)
    assert [variances[0], variances[1:13].sum(), variances[13]] == pytest.approx([0.5, 0.5, 0])


@methods
@pytest.mark.parametrize("units", [1, 2, 40])
@pytest.mark.parametrize("level", [0, 0.3])
def test_identical_units_make_one_cluster(method, units, level):
    rounding = 1 + 1e-7 * np.random.default_rng(0).normal(size=(units, 12))
    descriptors = make_descriptors(units, mfcc=level * rounding)
    settings = Settings(unit_clustering=method, cluster_by=DESCRIPTORS, unit_clusters=5)
    assert cluster_units(descriptors, settings).tolist() == [0] * units


def test_importing_leaves_scikit_learn_alone():
    code = "import sys, wormway_analysis.structure.clustering; sys.exit('sklearn' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
