from dataclasses import replace

import numpy as np
import pytest

from tests.support.made_units import make_segments, play, same_groups
from tests.support.shared import shared
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Viewpoints
from wormway_analysis.sources.snapshots import snapshot_of
from wormway_analysis.structure import viewpoints
from wormway_analysis.structure.alphabet import OracleBuilder, count_jumps, excerpt
from wormway_analysis.structure.viewpoints import REMEMBERED

OFF = Viewpoints(meter=1, harmony=2, timbre=2, dynamics=1, least_size=2)
OPEN = Viewpoints()


def symbols(segments, **switched_on):
    return OracleBuilder(segments).oracle(replace(OFF, **switched_on)).symbols.tolist()


def tuned(segments, wanted=OPEN):
    return OracleBuilder(segments).oracle(wanted)


def assert_playable(oracle):
    jumps = count_jumps(oracle.suffix_links)[1:]
    assert jumps.sum() >= min(40, 2 * len(jumps))
    assert np.mean(jumps > 0) >= 0.75


def triad(root, third=4):
    return np.isin(np.arange(12), (root + np.array([0, third, 7])) % 12)


def test_tonal_interval_vectors_follow_their_equation():
    chroma = np.random.default_rng(0).random(12)
    terms = np.exp(-2j * np.pi * np.outer(range(1, 7), range(12)) / 12) * chroma / chroma.sum()
    expected = [3, 8, 11.5, 15, 14.5, 7.5] * terms.sum(axis=1)
    vector = viewpoints.tonal_interval_vectors(np.float32([chroma]))[0]
    assert vector[:6] + 1j * vector[6:] == pytest.approx(expected, abs=1e-5)


def test_harmony_joins_relative_keys_before_distant_ones_at_any_level():
    segments = make_segments(4, chroma=[triad(0), 9 * triad(0), triad(9, third=3), triad(6)])
    assert symbols(segments, harmony=0.05) == [0, 0, 1, 2]
    assert symbols(segments, harmony=0.6) == [0, 0, 0, 1]


def test_timbre_sees_past_what_all_units_share():
    assert symbols(make_segments(4, mfcc=100 + np.eye(12)[[0, 1, 0, 1]]), timbre=0.1) == [0, 1] * 2


def test_each_outlier_is_its_own_symbol():
    assert symbols(play([0, 1, 0, 1, 0, 2]), timbre=0.1, least_size=3) == [0, 1, 0, 2, 0, 3]


def test_dynamics_are_quantiles_that_keep_equal_units_together():
    segments = make_segments(6, loudness=[-90, -3, -80, -2, -1, -4])
    assert symbols(segments, dynamics=3) == [0, 1, 0, 2, 2, 1]
    assert symbols(make_segments(4, loudness=[-9, -9, -9, -1]), dynamics=4) == [0, 0, 0, 1]


def test_places_follow_the_bar_through_a_pickup_and_a_short_bar():
    places = np.array([3, 0, 1, 2, 3, 0, 1, 0, 1, 2, 3])
    segments = make_segments(11, per_bar=4, bar_places=places)
    assert same_groups(symbols(segments, meter=4), places)
    assert same_groups(symbols(segments, meter=2), places % 2)
    assert same_groups(symbols(segments, meter=8), [7, 0, 1, 2, 3, 4, 5, 0, 1, 2, 3])


def test_units_share_a_symbol_only_if_every_viewpoint_agrees():
    segments = play(np.random.default_rng(0).integers(30, size=200))
    wanted = {"meter": 2, "harmony": 1.2, "timbre": 1.2, "dynamics": 2}
    alone = [symbols(segments, **{name: value}) for name, value in wanted.items()]
    assert same_groups(symbols(segments, **wanted), list(zip(*alone, strict=True)))


def test_a_change_rebuilds_one_viewpoint_and_old_settings_are_forgotten(monkeypatch):
    diameters, qt_clusters = [], viewpoints.qt_clusters

    def spy(vectors, diameter, *args, **options):
        diameters.append(diameter)
        return qt_clusters(vectors, diameter, *args, **options)

    monkeypatch.setattr(viewpoints, "qt_clusters", spy)
    builder, start = OracleBuilder(play(range(20))), replace(OFF, harmony=0.3, timbre=0.4)
    for change in {}, {"timbre": 0.5}, {"dynamics": 3}, {"meter": 4}, {}:
        builder.oracle(replace(start, **change))
    assert diameters == [0.3, 0.4, 0.5]
    later = [*np.linspace(1, 1.5, REMEMBERED), 0.4]
    for timbre in later:
        builder.oracle(replace(start, timbre=timbre))
    assert diameters[3:] == later


@pytest.mark.parametrize("blur", [0.02, 0.2])
@pytest.mark.parametrize("phrases", [20, 200])
def test_tuning_recovers_the_sounds_of_a_score(blur, phrases):
    rng = np.random.default_rng(1)
    score = rng.integers(12, size=(3, 8))[rng.integers(3, size=phrases)].ravel()
    found = tuned(play(score, blur=blur)).symbols
    pairs = np.triu_indices(len(score), 1)
    ours, theirs = np.equal.outer(found, found)[pairs], np.equal.outer(score, score)[pairs]
    assert np.sum(ours & theirs) > 0.9 * np.sum(ours | theirs)


def test_tuning_keeps_what_is_fixed_and_reports_what_it_chose():
    segments = play(np.arange(96) % 12, per_bar=3)
    oracle = tuned(segments, Viewpoints(harmony=0.33, dynamics=5))
    chosen = oracle.viewpoints
    assert (chosen.meter, chosen.harmony, chosen.dynamics) == (3, 0.33, 5)
    assert None not in vars(chosen).values()
    assert np.array_equal(tuned(segments, chosen).symbols, oracle.symbols)


@pytest.mark.parametrize(("units", "meter"), [(6, 1), (10, 2), (16, 4), (32, 4), (600, 4)])
def test_a_source_with_no_repeat_gives_up_only_as_much_of_the_bar_as_it_must(units, meter):
    oracle = tuned(play(range(units), per_bar=4))
    assert oracle.viewpoints.meter == meter
    assert_playable(oracle)


def test_an_alphabet_that_suits_only_the_excerpt_is_passed_over():
    score, heard = np.arange(1000), excerpt(1000)
    score[heard] = heard % 48
    assert_playable(tuned(play(score, blur=0)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("units", [1, 2, 50])
def test_silence_is_one_symbol_and_one_section(units):
    oracle = tuned(make_segments(units))
    assert oracle.symbols.tolist() == [0] * units


@pytest.mark.parametrize("wrong", [{"meter": 0}, {"timbre": -1}, {"harmony": np.nan}])
def test_a_viewpoint_out_of_range_is_named(wrong):
    with pytest.raises(WormwayError, match=next(iter(wrong))):
        tuned(make_segments(3), Viewpoints(**wrong))


@pytest.mark.parametrize("name", ["song.ogg", "celesta.ogg", "tabla.flac", "speech.ogg"])
def test_recordings_leave_enough_to_play_with(name):
    snapshot = snapshot_of([shared(f"audio/{name}")], Settings(), parts=frozenset({"units"}))
    oracle = snapshot.unit_analysis.oracle
    assert_playable(oracle)
    assert oracle.symbols.max() > 0
