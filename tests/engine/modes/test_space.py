import numpy as np
import pytest

import wormway
from tests.support import corpora, signals
from tests.support.corpora import GAINS, SCALE, play, scale
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.nearest import nearest, new_tree, tree_order
from wormway.native.compiler import entry_point


def space(seconds=3, source=scale, **settings):
    return play(source(), seconds, mode="space", **{"density_spread": 0} | settings)


@pytest.mark.parametrize(("count", "axes"), [(1, 2), (2, 3), (1000, 2), (777, 4)])
def test_the_tree_finds_what_brute_force_does(count, axes):
    random = np.random.default_rng(0)
    points, costs = random.random((count, axes)), np.zeros(count, np.float32)
    tree = new_tree(points[tree_order(points)], costs, costs)
    for tree.query[:] in random.random((50, axes)):
        found = tree.points[entry_point(nearest)(tree, 1.0)]
        assert np.array_equal(found, points[np.linalg.norm(points - tree.query, axis=1).argmin()])


def test_moving_along_the_centroid_brightens_it_and_along_loudness_makes_it_louder():
    places = (0, 0.35, 0.65, 1)
    assert np.all(np.diff([corpora.centroid(space(x=x)[0]) for x in places]) > 50)
    assert np.all(np.diff([signals.level(space(y=y)[0]) for y in places]) > 2)


def test_any_two_descriptors_make_the_plane():
    _, units = space(x_axis="time", y_axis="time", x=0.4, y=0.4, radius=0)
    assert set(units["unit"]) == {14}
    loud, quiet = (space(x_axis="loudness", y_axis="mfcc_1", x=x)[1]["unit"] for x in (1, 0))
    assert GAINS[loud].min() > GAINS[quiet].max()


def test_each_arm_of_the_star_pulls_its_own_way():
    settings = {"plane": "star", "star_axes": "centroid loudness time duration", "radius": 0}
    right, left = (space(1, x=x, **settings)[1]["unit"][0] for x in (1, 0))
    assert SCALE[right] > 2 * SCALE[left] and right < left


def test_the_stars_arms_can_be_turned_and_weighted():
    def first(**settings):
        star = {"plane": "star", "star_axes": "centroid loudness", "radius": 0, "x": 1}
        return space(1, **star | settings)[1]["unit"][0]

    assert SCALE[first(star_weights="100 0")] == max(SCALE)
    assert SCALE[first(star_weights="100 0", star_angles=180)] == min(SCALE)
    assert GAINS[first(star_weights="0 100", star_angles="0 0")] == max(GAINS)


def test_the_harmonic_plane_is_the_phases_of_two_interval_vectors_and_wraps():
    classes = np.rint(12 * np.log2(SCALE / 220) + 9).astype(int) % 12
    for note in (0, 2, 7):
        x, y = (-k * note / 12 % 1 for k in (4, 5))
        assert set(classes[space(1, plane="harmonic", x=x, y=y, radius=0)[1]["unit"]]) == {note}
    assert set(classes[space(1, plane="harmonic", x=0.99, y=1, radius=0)[1]["unit"]]) == {0}


def test_by_colour_three_descriptors_choose():
    settings = {"playing": "colour", "colour_axes": "time centroid loudness", "radius": 0.1}
    early, late = (space(red=red, **settings)[1]["unit"] for red in (0, 1))
    high, low = (space(green=green, **settings)[1]["unit"] for green in (1, 0))
    assert early.max() < late.min() and SCALE[high].min() > SCALE[low].max()


def test_on_trigger_it_is_silent_until_asked_and_loses_no_note_of_a_chord():
    rig = Rig(scale(), mode="space", playing="trigger", x=1, radius=0)
    assert not rig.run(0.5).any()
    for unit in (3, 4, 5, None):
        rig.send("trigger", unit)
    out = rig.run(1)
    assert rig.units["unit"][:3].tolist() == [3, 4, 5] and SCALE[rig.units["unit"][3]] > 1000
    assert out[:1000].any() and not out[RATE // 2 :].any()
    with pytest.raises(wormway.WormwayError, match="0 to 35"):
        rig.send("trigger", 36)


@pytest.mark.parametrize("density", [0.5, 8, 200])
def test_density_is_units_a_second_and_a_cloud_is_no_louder_than_its_source(density):
    out, units = space(8, signals.noise, density=density)
    assert np.diff(units["time"]) == pytest.approx(RATE / density, abs=1)
    assert len(units) == pytest.approx(8 * density, abs=1) and signals.level(out) < -15


def test_each_spread_varies_what_it_names():
    def notes(**spread):
        out, units = space(20, density=2, radius=0, channels=2, **spread)
        cuts = [out[int(at) : int(at) + 4000] for at in units["time"][:-1]]
        balance = [signals.level(cut[:, 0]) - signals.level(cut[:, 1]) for cut in cuts]
        cents = 1200 * np.log2([signals.pitch(cut.sum(axis=1)) for cut in cuts])
        loudness = [20 * np.log10(np.abs(cut).max()) for cut in cuts]
        return np.array(
            [np.ptp(x) for x in (np.diff(units["time"]) / RATE, loudness, cents, balance)]
        )

    assert np.all(notes() < [1e-3, 0.1, 5, 0.01])
    assert 0.35 < notes(density_spread=0.5)[0] <= 0.5
    assert 9 < notes(gain_spread=12)[1] <= 12.1
    assert 320 < notes(pitch_spread=2)[2] < 420
    assert notes(pan_spread=0.9)[3] > 12


@pytest.mark.parametrize("change", [{"transpose": 12}, {"speed": 0.5}, {"transpose": -7}])
def test_a_bell_keeps_its_level_under_a_stretch(change):
    plain, changed = (
        space(4, lambda: signals.tone(440), bell=1, density=1, **c)[0] for c in ({}, change)
    )
    assert np.abs(changed).max() == pytest.approx(np.abs(plain).max(), rel=0.1)


def test_a_trigger_is_prompt_while_the_layout_is_changing():
    rig = Rig(scale(), mode="space", playing="trigger")
    for axis in ("flux", "spread", "flatness"):
        rig.send("trigger")
        rig.run(0.02)
        rig.set("x_axis", axis)
    assert rig.changes == pytest.approx([0, 0.025, 0.045], abs=0.004)


def test_changing_the_axes_does_not_interrupt_the_sound():
    rig = Rig(signals.noise(), mode="space", density=20)
    pieces = [rig.run(1)]
    for name, value in (("x_axis", "flux"), ("plane", "star"), ("plane", "harmonic")):
        rig.set(name, value)
        pieces.append(rig.run(0.7))
    levels = signals.levels(np.concatenate(pieces)[RATE // 2 :], seconds=0.02)
    assert levels.min() > np.median(levels) - 5
