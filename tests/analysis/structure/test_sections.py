import numpy as np
import pytest
from wormway_analysis.structure.sections import find_sections

from tests.support.made_units import play
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Viewpoints
from wormway_analysis.sources.snapshots import snapshot_of_array
from wormway_analysis.structure.alphabet import OracleBuilder
from wormway_analysis.structure.oracle import suffix_links_of


def sections_of(score):
    return find_sections(suffix_links_of(np.int32(score))).tolist()


def compose(form, length, part):
    """Each letter of the form has sounds of its own."""
    return np.concatenate([20 * "ABC".index(letter) + part(length) for letter in form])


@pytest.mark.parametrize("form", ["A", "AB", "ABA", "ABCAB", "AB" * 10])
@pytest.mark.parametrize(("length", "period"), [(16, 1), (24, 4), (64, 16), (200, 7)])
def test_looped_parts(form, length, period):
    score = compose(form, length, lambda count: np.arange(count) % period)
    assert sections_of(score) == list(range(0, len(score), length))


@pytest.mark.parametrize("form", ["AB", "ABA"])
@pytest.mark.parametrize("per_bar", [1, 4])
@pytest.mark.parametrize("seed", range(3))
def test_the_tuned_alphabet_shows_two_instruments_that_play_at_random(form, per_bar, seed):
    rng = np.random.default_rng(seed)
    score = compose(form, 64, lambda count: rng.integers(4, size=count))
    segments = play(score, per_bar=per_bar, seed=seed)
    segments.descriptors.mfcc[score >= 20] += 20 * rng.normal(size=12)
    sections = OracleBuilder(segments).oracle(Viewpoints()).sections
    assert sections == pytest.approx(64 * np.arange(len(form)), abs=3)


@pytest.mark.parametrize("form", ["AB", "ABA"])
def test_the_parts_of_a_signal(form):
    rate, rng = 16_000, np.random.default_rng(0)
    time = np.arange(rate // 4) / rate
    scales = {"A": [131, 165, 196], "B": [740, 932, 1109]}
    notes = [
        np.exp(-12 * time) * np.sin(2 * np.pi * rng.choice(scales[part]) * time)
        for part in form
        for _ in range(32)
    ]
    audio = np.concatenate(notes) / 2 + 1e-3 * rng.normal(size=len(notes) * len(time))
    units = snapshot_of_array(audio, rate, Settings(), parts=frozenset({"units"})).unit_analysis
    seconds = units.segments.starts[units.oracle.sections] / rate
    assert seconds == pytest.approx(8 * np.arange(len(form)), abs=0.6)


def test_a_passage_that_never_recurs_stands_between_a_theme_and_its_return():
    assert sections_of([*range(24), *range(24, 48), *range(24)]) == [0, 24, 48]


@pytest.mark.parametrize("sounds", [2, 10, 100, 1000])
@pytest.mark.parametrize("units", [30, 300, 100_000])
def test_chance_makes_no_sections(sounds, units):
    assert sections_of(np.random.default_rng(0).integers(sounds, size=units)) == [0]
