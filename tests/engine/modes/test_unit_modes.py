import functools
import itertools

import numpy as np
import pytest

from tests.support import signals
from tests.support.measures import click, tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway_analysis.structure import viewpoints

UNIT_MODES = pytest.mark.parametrize("mode", ["oracle", "infinite"])
NOTE = 0.25
PITCHES = dict(zip("abcde", (220, 277, 330, 392, 466), strict=True))


@functools.cache
def melody(score):
    """One unit for each letter."""
    fade = np.minimum(np.arange(round(NOTE * RATE)) / 400, 1)
    notes = [tones((PITCHES[x], 2 * PITCHES[x]), NOTE) * fade * fade[::-1] for x in score]
    return signals.snapshot_of(np.concatenate(notes), segment="uniform", unit_seconds=NOTE)


def random_score(seed, length=48):
    return "".join(np.random.default_rng(seed).choice(list("abcd"), length))


def played(source, seconds=60, **settings):
    rig = Rig(source, **settings)
    rig.run(seconds)
    return rig.units["unit"]


def jumps_in(units):
    return [(a, b) for a, b in itertools.pairwise(units) if b != a + 1]


BY_PITCH = {"viewpoint/harmony": 0.2} | {
    f"viewpoint/{x}": "off" for x in ("meter", "timbre", "dynamics")
}


@pytest.mark.parametrize("context", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_every_oracle_jump_lands_after_a_context_that_really_matches(seed, context):
    score = random_score(seed)
    units = played(
        melody(score), mode="oracle", seed=seed, min_context=context, continuation=0.3, **BY_PITCH
    )
    jumps = [(a, b) for a, b in jumps_in(units) if (a, b) != (len(score) - 1, 0)]
    assert len(jumps) > 10
    for left, landed in jumps:
        assert landed >= context and score[: left + 1][-context:] == score[:landed][-context:]


def test_the_oracle_offers_every_jump_of_the_papers_algorithm_and_no_other():
    source = melody("abbcbcdabb")  # its suffix links are −1 0 0 2 0 2 4 0 1 2 3
    units = played(source, 400, mode="oracle", continuation=0.4, memory=0, **BY_PITCH)
    states = {(a + 1, b) for a, b in jumps_in(units)}
    kin = [{4, 6}, {2, 3, 5, 9}]
    expected = {pair for group in kin for pair in itertools.permutations(group, 2)}
    assert states == expected | {(8, 1)} | {
        (10, u) for u in (2, 3, 5, 9)
    }  # no link leads to unit 0


def test_continuation_is_the_chance_of_playing_on():
    source = melody("ab" * 40)
    for rng in (0.2, 0.8):
        units = played(source, 200, mode="oracle", continuation=rng, memory=0, **BY_PITCH)
        assert np.mean(np.diff(units) == 1) == pytest.approx(rng, abs=0.06)


def test_consecutive_units_play_exactly_as_recorded_and_wrap_at_the_end():
    source = melody(random_score(0, 12))
    rig = Rig(source, mode="oracle", continuation=1)
    out = rig.run(7)
    assert np.array_equal(out[: round(2.9 * RATE), 0], source.audio[0, : round(2.9 * RATE)])
    assert rig.units["unit"].tolist()[:28] == [*range(12), *range(12), *range(4)]
    assert rig.units["time"][:12] == pytest.approx(np.arange(12) * NOTE * RATE, abs=1)


@UNIT_MODES
def test_the_range_is_live(mode):
    rig = Rig(melody(random_score(1)), mode=mode, start=0.25, end=0.5)
    rig.run(20)
    before = rig.units["unit"]
    assert set(before) <= set(range(12, 24)) and len(set(before)) > 6
    rig.set("start", 0.75)
    rig.set("end", 1)
    rig.run(20)
    assert set(rig.units["unit"][len(before) + 1 :]) <= set(range(36, 48))


@UNIT_MODES
def test_seek_goes_to_the_unit_that_holds_the_place(mode):
    rig = Rig(melody(random_score(1)), mode=mode)
    rig.run(0.1)
    rig.send("seek", 30.4 * NOTE)
    rig.run(0.1)
    assert rig.units["unit"].tolist() == [0, 30]


@UNIT_MODES
def test_a_jump_keeps_the_pulse_though_the_source_begins_and_ends_mid_beat(mode):
    source = signals.snapshot_of(signals.drum_audio()[7000:-9000])
    rig = Rig(source, mode=mode)
    hits = signals.hits_in(rig.run(60)) / RATE
    assert len(jumps_in(rig.units["unit"])) > 10 and len(hits) >= 119
    assert np.abs(hits - hits[0] - np.arange(len(hits)) * signals.BEAT).max() < 0.013


@UNIT_MODES
@pytest.mark.parametrize("score", ["a", "abcde"], ids=["one unit", "no repeat"])
def test_a_source_with_nothing_to_recombine_still_plays(mode, score):
    rig = Rig(melody(score), mode=mode, **BY_PITCH)
    assert signals.levels(rig.run(10)).min() > -15
    assert set(rig.units["unit"]) == set(range(len(score)))


def test_a_new_viewpoint_rebuilds_only_itself_and_comes_in_without_a_gap(monkeypatch):
    source = signals.snapshot_of(tones((220, 330), 6), segment="uniform")
    rig = Rig(source, mode="oracle", **{"viewpoint/harmony": 0.2, "viewpoint/timbre": 0.2})
    pieces, clusterings = [rig.run(1.1)], []
    cluster = viewpoints.qt_clusters
    monkeypatch.setattr(
        viewpoints, "qt_clusters", lambda *a, **k: clusterings.append(1) or cluster(*a, **k)
    )
    for name, value, expected in (("timbre", 0.3, 1), ("dynamics", 3, 1), ("harmony", 0.1, 2)):
        rig.set(f"viewpoint/{name}", value)
        pieces.append(rig.run(0.37))
        assert len(clusterings) == expected
    out = np.concatenate(pieces)
    assert click(out, RATE, 2000) < -60 and np.ptp(signals.levels(out, seconds=0.1)) < 1


def test_switching_viewpoints_off_widens_the_oracles_choice():
    source, score = melody(random_score(2)), random_score(2)
    units = played(source, mode="oracle", **BY_PITCH | {"viewpoint/harmony": "off"})
    assert any(score[a] != score[b - 1] for a, b in jumps_in(units) if b)


@pytest.mark.parametrize("characteristics", ["meter", "noisiness", "polyphonic", "auto"])
def test_infinite_keeps_the_place_in_the_bar(characteristics):
    """The nearest spectrum alone would play one of the four hits for ever."""
    units = played(signals.drums(), mode="infinite", characteristics=characteristics)
    assert set(np.diff(units) % 4) == {1} and len(jumps_in(units)) > 20


@pytest.mark.parametrize("characteristics", ["harmony", "soundscape", "timbre, harmony"])
def test_infinite_makes_only_the_sources_own_transitions(characteristics):
    score = "abcabdaec" * 6 + "a"
    units = played(melody(score), mode="infinite", characteristics=characteristics, memory=2)
    heard = set(itertools.pairwise(score[unit] for unit in units))
    assert heard == set(itertools.pairwise(score)) and len(jumps_in(units)) > 20


def test_infinite_drops_the_last_characteristic_first():
    """The bass goes round in three and the bar in four, in a range too short to serve both."""
    time = np.arange(RATE // 2) / RATE
    notes = [
        np.sin(2 * np.pi * hertz * time) * np.exp(-4 * time) * time[::-1]
        for hertz in (110, 139, 165)
    ]
    source = signals.snapshot_of(np.concatenate(notes * 8), bpm=120, downbeat=0, beats_per_bar=4)
    for order, cycle in (("meter harmony", 4), ("harmony meter", 3)):
        units = played(source, 30, mode="infinite", characteristics=order, end=8 / 24, memory=0)
        assert set(np.diff(units) % cycle) == {1} and set(np.diff(units) % (7 - cycle)) != {1}


def test_among_those_that_fit_infinite_takes_the_nearest_bark_spectrum():
    score = random_score(3)
    units = played(melody(score), 20, mode="infinite", characteristics="meter", memory=3)
    assert len(set(units)) > 3 and {score[unit] for unit in units} == {score[0]}
