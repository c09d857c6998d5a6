import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import jensenshannon

from tests.support.rhythms import HOP, RATE, melody, spectra_of, tones
from wormway_analysis.frames.distance import links_from_candidates, no_links
from wormway_analysis.loops.candidates import free_loops, loop_tree, quantized_loops
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB


def loops_of(audio):
    spectra, levels = spectra_of(audio)
    return free_loops(spectra, levels, no_links(len(spectra), 1), HOP, RATE, audio.shape[1])


def check_node(tree, low, high, axis):
    if low < high:
        middle, keys = (low + high) // 2, (tree.starts, tree.ends)[axis]
        assert keys[low : middle + 1].max() == keys[middle] == keys[middle:high].min()
        assert tree.least_costs[middle] == tree.costs[low:high].min()
        check_node(tree, low, middle, 1 - axis)
        check_node(tree, middle + 1, high, 1 - axis)


@pytest.mark.parametrize("count", [0, 1, 2, 7, 1000])
def test_the_tree_holds_each_loop_once_at_its_least_cost(count):
    rng = np.random.default_rng(count)
    starts, ends = rng.integers(30, size=(2, count)) * 20_000_000
    costs = rng.random(count, np.float32)
    expected = {}
    for start, end, cost in zip(starts, ends, costs, strict=True):
        expected[start, end] = min(cost, expected.get((start, end), 1))
    tree = loop_tree(starts, ends, costs)
    held = zip(tree.starts, tree.ends, tree.costs, strict=True)
    assert sorted(held) == sorted((*loop, cost) for loop, cost in expected.items())
    check_node(tree, 0, len(expected), 0)


def test_links_become_loops_whichever_way_they_point_unless_too_short():
    audio = melody(120, 10).audio
    spectra, levels = spectra_of(audio)
    candidates = np.full((len(spectra), 1), -1)
    candidates[[101, 1303, 700], 0] = [907, 402, 704]
    links = links_from_candidates(spectra, candidates, 1)
    tree = free_loops(spectra, levels, links, HOP, RATE, audio.shape[1])
    costs = dict(zip(zip(tree.starts / HOP, tree.ends / HOP, strict=True), tree.costs, strict=True))
    for first, last in [(101, 907), (402, 1303)]:
        distance = jensenshannon(spectra[first], spectra[last], base=2)
        expected = np.hypot(distance, (levels[first] - levels[last]) / LEVEL_SPAN_DB)
        assert costs[first, last] == pytest.approx(min(expected, 1), abs=1e-4)
    assert (tree.ends - tree.starts).min() >= 0.1 * RATE


def test_there_is_a_loop_near_any_query_even_without_links():
    audio = melody(120, 10, noise=0.003).audio
    tree = loops_of(audio)
    queries = np.sort(np.random.default_rng(0).random((500, 2)), axis=1) * audio.shape[1]
    distances, _ = KDTree(np.column_stack([tree.starts, tree.ends])).query(queries)
    assert distances.max() < 0.02 * audio.shape[1]
    assert tree.ends.max() <= audio.shape[1]


def test_a_tiny_source_has_loops():
    tree = loops_of(tones([440], 0.1))
    assert (tree.ends - tree.starts).min() >= 0.025 * RATE


def test_an_hour_of_attacks_is_thinned_but_reaches_everywhere():
    samples, period = 3600 * RATE, 0.4817 * RATE
    spectra, levels = spectra_of(tones([440], 0.1))
    tree = quantized_loops(
        spectra,
        levels,
        [no_links(len(spectra), 1)],
        HOP,
        samples,
        grid=Grid.regular(period, 0, samples),
        attacks=np.arange(0, samples, 2700),
    )
    assert len(tree.starts) < 200_000
    assert np.diff(np.unique(tree.starts)).max() < 4 * RATE
    lengths = np.rint(np.unique(tree.ends - tree.starts) / period)
    assert set(lengths) >= {*range(1, 17), 32, 64}
    assert lengths.max() > 0.8 * samples / period
