import numpy as np
import pytest

from tests.support import corpora, signals
from tests.support.corpora import KIT, kit, play, scale
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.units.barlow import MOST_LEVELS, indispensability, prime_table, stratify
from wormway.modes.euclid import is_hit

AWKWARD = 133.337
ONE_LAYER = {"layer1/hits": 8, "layer2/hits": 0, "layer3/hits": 0}
ON_THE_CLOCK = [
    pytest.param({"mode": "meter"}, 2, id="meter"),
    pytest.param({"mode": "euclid", **ONE_LAYER}, 2, id="euclid"),
    pytest.param({"mode": "oracle", "sync": 1}, 1, id="oracle"),
    pytest.param({"mode": "infinite", "sync": 1}, 1, id="infinite"),
]


def barlow(numerator, parts):
    primes = np.zeros(MOST_LEVELS, np.int64)
    levels, table = stratify(numerator, parts, primes), prime_table()
    return [indispensability(primes[:levels], n, table) for n in range(numerator * parts)]


def test_barlows_reference_values():
    assert barlow(3, 2) == [5, 0, 3, 1, 4, 2]
    assert barlow(6, 1) == [5, 0, 2, 4, 1, 3]
    assert barlow(4, 2) == [7, 0, 4, 2, 6, 1, 5, 3]
    assert barlow(5, 1) == [4, 0, 3, 1, 2]


@pytest.mark.parametrize(
    ("numerator", "parts"), [(1, 1), (7, 2), (11, 3), (12, 4), (61, 1), (64, 8)]
)
def test_any_meter_ranks_each_pulse_once_with_the_first_highest(numerator, parts):
    ranks = barlow(numerator, parts)
    assert sorted(ranks) == list(range(len(ranks))) and ranks[0] == len(ranks) - 1


def test_euclids_reference_values():
    three, five = ("".join(".x"[is_hit(n, hits, 8)] for n in range(8)) for hits in (3, 5))
    assert three == "x..x..x." and "x.xx.xx." in five * 2


def step_levels(meter, pulses, **settings):
    """The mean level of each step of the bar, in the audio, at eighth notes of 0.25 s."""
    out, _ = play(
        scale(),
        24 * pulses / 4,
        mode="meter",
        **{"clock/meter": meter, "clock/bpm": 120},
        **settings,
    )
    return signals.levels(out).reshape(-1, pulses).mean(axis=0)


@pytest.mark.parametrize(("meter", "numerator", "parts"), [("4/4", 4, 2), (3, 3, 2), ("6/8", 6, 1)])
@pytest.mark.parametrize("accent", [0, 6])
def test_strong_beats_are_louder(meter, numerator, parts, accent):
    levels, ranks = step_levels(meter, numerator * parts, accent=accent), barlow(numerator, parts)
    assert np.corrcoef(levels, ranks)[0, 1] > 0.9 and levels.argmax() == 0


def test_x_goes_from_rough_to_smooth_and_y_from_soft_to_loud():
    contrasts = [np.std(step_levels("4/4", 8, x=x)) for x in (0, 0.7, 1)]
    levels = [np.mean(step_levels("4/4", 8, y=y)) for y in (0, 0.5, 1)]
    assert np.all(np.diff(contrasts) < -1) and np.all(np.diff(levels) > 3)


def test_by_cluster_every_step_has_a_unit_of_each():
    _, units = play(kit(), 4, mode="meter", by_cluster=1, division=4, **{"clock/bpm": 60})
    clusters = kit().units["cluster"][units["unit"]].reshape(4, 3)
    assert np.all(np.sort(clusters) == [0, 1, 2]) and len(set(units["time"])) == 4


@pytest.mark.parametrize("bpm", [40, 75, 200])
@pytest.mark.parametrize("settings", [{"mode": "meter"}, {"mode": "oracle", "sync": 1}])
def test_a_stretch_fills_the_step_and_keeps_the_pitch_within_five_cents(settings, bpm):
    source = signals.tone(440, seconds=4)
    out, units = play(source, 6, accent=0, division=4, **settings, **{"clock/bpm": bpm})
    for begin, end in np.lib.stride_tricks.sliding_window_view(units["time"].astype(int), 2):
        note = out[begin + 50 : end - 300]
        turns = np.unwrap(np.angle(signals.signal.hilbert(note[:, 0])))[400:-400]
        hertz = np.polyfit(np.arange(len(turns)), turns, 1)[0] * RATE / (2 * np.pi)
        assert abs(1200 * np.log2(hertz / 440)) < 5
        assert signals.levels(note, seconds=0.02) == pytest.approx(-9.03, abs=0.7)


@pytest.mark.parametrize(("settings", "per_beat"), ON_THE_CLOCK)
def test_over_an_hour_every_attack_is_within_one_sample_of_the_grid(settings, per_beat):
    rate, beat = 8000, 4000
    pulses = np.zeros(16 * beat)
    pulses[1::beat] = 0.5
    source = signals.snapshot_of(pulses + 1e-4 * np.sin(np.arange(len(pulses))), rate)
    rig = Rig(source, accent=0, start=0.05, **settings, **{"clock/bpm": AWKWARD})
    heard = np.flatnonzero(rig.run(3600)[:, 0] > 0.1)
    grid = np.arange(len(heard)) * 60 / AWKWARD / per_beat * rate
    assert len(heard) == pytest.approx(60 * AWKWARD * per_beat, abs=1)
    assert np.abs(rig.units["time"][: len(grid)] - grid).max() < 1e-3
    late = heard - grid  # an attack is placed a little before its peak, but always the same
    assert np.abs(late - np.median(late)).max() <= 1 and 0 <= np.median(late) < 0.001 * rate


def test_the_clock_follows_the_sources_tempo_unless_told_otherwise():
    def step(source, **settings):
        return np.diff(play(source, 3, mode="meter", **settings)[1]["time"]).mean() / RATE

    assert step(signals.drums(bpm=113)) == pytest.approx(30 / 113, rel=1e-4)
    assert step(signals.noise()) == pytest.approx(0.25)
    assert step(signals.drums(bpm=113), **{"clock/bpm": 90}) == pytest.approx(1 / 3)


@pytest.mark.parametrize(("settings", "per_beat"), ON_THE_CLOCK)
def test_a_change_of_tempo_keeps_the_place_in_the_beat(settings, per_beat):
    rig = Rig(signals.drums(), **settings, **{"clock/bpm": 120})
    rig.run(1.1)
    changed = rig.state.core.now / RATE
    rig.set("clock/bpm", 90)
    rig.run(3)
    times = rig.changes
    beats = np.where(times < changed, times * 2, changed * 2 + (times - changed) * 1.5)
    assert beats == pytest.approx(np.arange(len(beats)) / per_beat) and beats[-1] > 5


def test_swing_delays_every_second_step():
    _, units = play(kit(), 2, mode="meter", **{"clock/swing": 2 / 3, "clock/bpm": 60})
    assert units["time"] / RATE == pytest.approx([0, 2 / 3, 1, 5 / 3])


def test_swing_leaves_every_bar_line_where_it_is():
    settings = {"clock/swing": 2 / 3, "clock/bpm": 120, "clock/meter": "7/8"}
    times = play(kit(), 6, mode="meter", **settings)[1]["time"] / RATE
    assert times[::7] == pytest.approx([0, 1.75, 3.5, 5.25]) and times[8] > 2.05


@pytest.mark.parametrize(("meter", "division"), [("4/4", 2), ("6/8", 4), ("4/4", 6), ("6/8", 12)])
def test_a_step_is_its_division_long_in_any_meter(meter, division):
    settings = {"clock/bpm": 120, "clock/meter": meter, "division": division}
    assert np.diff(play(kit(), 4, mode="meter", **settings)[1]["time"]) == pytest.approx(
        2 * RATE / division
    )


def test_after_a_pause_it_comes_back_on_the_grid_and_one_voice_is_enough():
    settings = {"clock/bpm": 60, "division": 4, "master/max_voices": 1}
    rig = Rig(signals.noise(), mode="meter", **settings)
    rig.run(0.3)
    rig.set("play", 0)
    rig.run(0.74)
    rig.set("play", 1)
    assert not rig.run(0.9).any()
    rig.run(2.5)
    assert rig.changes == pytest.approx([0, 2, 3, 4])


def test_a_long_note_rings_through_a_rebuild():
    rig = Rig(signals.noise(), mode="meter", accent=0, **{"clock/bpm": 40, "division": 4})
    rig.run(0.1)
    rig.set("start", 0.01)
    assert signals.levels(rig.run(2), seconds=0.1).min() > -24


def test_players_that_join_later_or_are_rebuilt_stay_on_the_one_grid():
    rig = Rig(kit(), mode="meter", **{"clock/bpm": AWKWARD, "2/mode": "meter"})
    for name, value in [
        ("2/play", 1),
        *[("in_clusters", n % 3) for n in range(12)],
        ("2/play", 0),
        ("2/play", 1),
    ]:
        rig.run(0.61)
        rig.set(name, value)
    rig.run(1)
    steps = rig.changes / (30 / AWKWARD)
    assert steps == pytest.approx(np.rint(steps)) and {0, 1} == set(rig.units["player"])
    assert np.diff(steps[rig.units["player"] == 0]) == pytest.approx(1)


def heard_rhythm(out, hertz, steps):
    """Where a pitch is struck, in steps of 0.25 s."""
    openings = out[: steps * RATE // 4, 0].reshape(steps, -1)[:, :2000] * np.hanning(2000)
    strengths = np.abs(openings @ np.exp(2j * np.pi * hertz * np.arange(2000) / RATE))
    return "".join(".x"[int(strength > 30)] for strength in strengths)


def test_each_euclid_layer_plays_its_own_cluster_hits_and_offset():
    layers = {"layer1/hits": 3, "layer2/hits": 2, "layer2/offset": 1, "layer3/hits": 0}
    out, _ = play(kit(), 4, mode="euclid", **layers, **{"clock/bpm": 120})
    assert [heard_rhythm(out, hertz, 16) for hertz in KIT] == [
        "x..x..x." * 2,
        ".x...x.." * 2,
        "." * 16,
    ]
    out, _ = play(
        kit(), 4, mode="euclid", steps=5, **layers, **{"clock/bpm": 120, "layer9/hits": 1}
    )
    assert [heard_rhythm(out, hertz, 10) for hertz in KIT] == [
        "x.x.x" * 2,
        ".x..x" * 2,
        "x...." * 2,
    ]


def test_a_layers_gain():
    loud, soft = (
        play(kit(), 2, mode="euclid", **ONE_LAYER, **{"layer1/gain": g})[0] for g in (0, -12)
    )
    assert signals.level(loud) - signals.level(soft) == pytest.approx(12, abs=0.01)
    assert corpora.centroid(loud) == pytest.approx(KIT[0], abs=5)
