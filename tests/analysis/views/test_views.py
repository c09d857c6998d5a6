import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpora, signals
from wormway.modes.common.units.planes import points_of
from wormway.namespace.table import PLAYER_PARAMETERS
from wormway_analysis.plots.spaces import star_arms, star_coordinates
from wormway_analysis.snapshot.unit_schema import Viewpoints
from wormway_analysis.structure.oracle import factor_oracle
from wormway_analysis.views.colours import PALETTE, colour_indices
from wormway_analysis.views.graph import graph_links, recurrence, typical_threshold
from wormway_analysis.views.oracle import oracle_arcs
from wormway_analysis.views.repeats import repeats
from wormway_analysis.views.similarity import unit_similarity
from wormway_analysis.views.waveform import waveform_peaks


def symbols(text):
    return np.array([ord(letter) for letter in text], np.int32)


def arcs(text):
    return set(zip(*(column.tolist() for column in repeats(symbols(text))), strict=True))


def test_peaks_miss_no_sample_of_any_channel():
    audio = np.zeros((2, 1003), np.float32)
    audio[0, 0], audio[1, 550], audio[1, 1002] = 0.5, -0.25, 1
    peaks = waveform_peaks(audio, 10)
    assert peaks.highs.tolist() == [0.5, *[0] * 8, 1]
    assert peaks.lows.tolist() == [*[0] * 5, -0.25, *[0] * 4]
    assert len(waveform_peaks(audio[:, :3], 10).lows) == 3


def test_links_are_those_that_the_threshold_leaves():
    snapshot = signals.drums()
    frames, graph = snapshot.frames, snapshot.graph.tocoo()
    threshold = typical_threshold(frames)
    left = set(zip(*(side[graph.data <= threshold] for side in graph.coords), strict=True))
    every = graph_links(frames, threshold, 10**6)
    assert set(zip(every.origins, every.targets, strict=True)) == left
    few = graph_links(frames, threshold, 100)
    assert len(set(zip(few.origins, few.targets, strict=True)) & left) == 100 < few.total
    assert few.total == len(left) and few.origins[-1] > 0.9 * every.origins[-1]
    assert graph_links(frames, -1).total == 0


def test_recurrence_counts_every_link():
    snapshot = signals.drums()
    graph, whole = snapshot.graph.tocoo(), recurrence(snapshot.frames, 0.2, 10**4)
    assert np.array_equal(whole[graph.coords], graph.data <= 0.2)
    assert recurrence(snapshot.frames, 0.2, 50).sum() == whole.sum() == (graph.data <= 0.2).sum()


def test_similarity_is_a_gaussian_of_standard_scores():
    descriptors = corpora.scale().unit_analysis.segments.descriptors
    scores = descriptors.loudness / descriptors.loudness.std()
    expected = np.exp(-(np.subtract.outer(scores, scores) ** 2) / 2)
    assert unit_similarity(descriptors, ["loudness"]).matrix == pytest.approx(expected, abs=1e-4)
    pooled = unit_similarity(descriptors, ["loudness", "mfcc"], 5)
    assert pooled.matrix.shape == (5, 5) and pooled.bounds[-1] == len(scores)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a", set()),
        ("123a123", {(0, 4, 3)}),
        ("123a123b123", {(0, 4, 3), (4, 8, 3)}),
        ("10101010", {(0, 2, 2), (2, 4, 2), (4, 6, 2)}),
        ("aabaab", {(0, 3, 3), (0, 1, 1), (3, 4, 1)}),
    ],
)
def test_repeats_are_wattenbergs_essential_pairs(text, expected):
    assert arcs(text) == expected


@given(st.text("abc", min_size=1, max_size=40))
def test_an_arc_joins_a_passage_to_its_next_copy(text):
    for first, second, length in arcs(text):
        assert first + length <= second <= len(text) - length
        assert text.find(text[first : first + length], first + 1) == second


def test_the_longest_repeat_of_a_long_string_comes_first():
    string = np.random.default_rng(0).integers(0, 30, 20_000).astype(np.int32)
    string[15_000:15_777] = string[100:877]
    string[[14_999, 15_777]] = 30
    found = repeats(string, 50)
    assert [column[0] for column in found] == [100, 15_000, 777] and len(found.firsts) == 50


def test_the_oracles_arcs_are_the_textbooks():
    string = symbols("abbbaab")  # Allauzen, Crochemore and Raffinot's example
    drawn = oracle_arcs(factor_oracle(string, Viewpoints()))
    assert drawn.forward.tolist() == [[0, 2], [1, 6], [2, 5], [3, 5]]
    assert sorted(drawn.suffix.tolist()) == [[3, 2], [4, 3], [5, 1], [6, 1], [7, 2]]
    assert drawn.shared.tolist() == [2, 2, 1, 1, 1]


def test_an_even_star_is_the_one_that_space_plays():
    snapshot = corpora.scale()
    values = np.random.default_rng(0).normal(size=(9, 2))
    values[:, 1] = 7
    turned = star_coordinates(values, star_arms(2, angles=[90, 0], weights=[2, 1]))
    assert turned[values[:, 0].argsort()] == pytest.approx(np.linspace([0, -1], [0, 1], 9))

    names = ("centroid", "loudness", "spread")
    points = star_coordinates(np.column_stack([snapshot.units[n] for n in names]), star_arms(3))
    choices = {name: parameter.default for name, parameter in PLAYER_PARAMETERS.items()}
    choices, units = choices | {"plane": "star", "star_axes": names}, np.arange(len(points))
    played = points_of(snapshot.unit_analysis.segments, units, choices, by_colour=False)
    assert (points - points.min(axis=0)) / np.ptp(points, axis=0) == pytest.approx(played)


def test_seven_clusters_have_colours_that_read_on_light_and_dark():
    assert colour_indices(np.array([0, 6, 7, 300, -1])).tolist() == [0, 6, 7, 7, 7]
    for colour in PALETTE:  # WCAG's relative luminance and contrast
        linear = ((np.array(list(bytes.fromhex(colour[1:]))) / 255 + 0.055) / 1.055) ** 2.4
        luminance = linear @ [0.2126, 0.7152, 0.0722] + 0.05
        assert 1.05 / luminance >= 3 and luminance / (0.015 + 0.05) >= 3
