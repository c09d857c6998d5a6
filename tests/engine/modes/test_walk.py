import functools
import re

import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

from tests.support import measures, seams, signals
from tests.support.growing import grow
from tests.support.paths import ROOT
from tests.support.rig import Rig
from tests.support.signals import BEAT, RATE
from wormway.modes.common.contract import Materials
from wormway.modes.common.curated import curated
from wormway.modes.registry import MODES
from wormway.modes.walk.terrain import distance_between, new_terrain
from wormway.sources.prepared import prepare_source

WALK = MODES["walk"]
QUICK = {"min_duration": 0.1, "quantize": 0}
GRAINS = {"min_duration": 0, "max_duration": 0, "min_jump": 0, "quantize": 0}
FREE = {**GRAINS, "threshold": 1, "novelty": 0}
PAGE = (ROOT / "docs" / "modes.md").read_text(encoding="utf-8")
RECIPES = re.findall(r"\| `(min_duration=.*)` \|", PAGE)


def jumps_of(snapshot, seconds=30, **settings):
    rig = Rig(snapshot, mode="walk", **settings)
    rig.run(seconds)
    return rig.jumps


def frames_of(snapshot, seconds):
    return (seconds * RATE / snapshot.frames.hop + 0.6).astype(int)


def off_grid(seconds, step):
    return np.abs(seconds - np.rint(seconds / step) * step)


@functools.cache
def rising(descriptor):
    """Eight seconds in which that descriptor rises."""
    ramp = np.linspace(0, 1, 8 * RATE)[:, None]
    low, high = signals.band_noise(100, 400, 8), signals.band_noise(2500, 4500, 8)
    tone, wide = 0.3 * measures.tones((1000,), 8)[:, None], signals.band_noise(100, 5000, 8)
    return signals.snapshot_of(
        {
            "loudness": wide * 30 ** (ramp - 1),
            "brightness": low * (1 - ramp) + high * ramp,
            "noisiness": tone + wide * 100 ** (ramp - 1.2),
        }[descriptor]
    )


@pytest.mark.parametrize("least", [0.1, 1])
def test_it_plays_on_for_min_duration_and_not_much_longer(least):
    gaps = np.diff(jumps_of(signals.noise(12), min_duration=least).times)
    assert gaps.min() >= least - 0.002 and np.median(gaps) < 1.5 * least


def test_it_keeps_to_its_range_and_its_lengths_as_they_move():
    rig = Rig(signals.noise(12), mode="walk", **QUICK)
    for first, end, least, most in [(1, 6, 0.3, 0.6), (7, 11, 1, 1.5)]:
        rig.set("start", first / 12)
        rig.set("end", end / 12)
        rig.set("min_jump", least)
        rig.set("max_jump", most)
        rig.run(10)
        jumps = rig.jumps[rig.jumps.times > rig.jumps.times[-1] - 9]
        assert first - 0.02 < jumps.lands.min() and jumps.leaves.max() < end + 0.02
        spans = np.abs(jumps.lands - jumps.leaves)[jumps.leaves < end - 0.02]
        assert len(spans) > 40 and least <= spans.min() and spans.max() <= most


def test_a_given_threshold_holds_against_a_pull_and_auto_gives_way():
    source, pull = signals.low_then_high(), {"place": 0.9, "place_pull": 1, **QUICK}
    held = jumps_of(source, 3, threshold=0.3, **pull)
    assert not (held.lands[held.leaves < 3.9] > 4.1).any()
    assert jumps_of(source, 1, **pull).lands[-1] > 6


def test_drawn_links_are_measured_like_stored_ones():
    snapshot = signals.low_then_high()
    terrain = new_terrain(
        curated(Materials(snapshot, prepare_source(snapshot, RATE).source, {}, {}))
    )
    for a, b in [(10, 90), (10, 500), (400, 400)]:
        expected = jensenshannon(*terrain.spectra[[a, b]].astype(float), base=2)
        assert distance_between(terrain, a, b) == pytest.approx(expected, abs=1e-3)


def test_randomness_takes_farther_links():
    source = signals.noise()

    def typical(randomness):
        jumps = jumps_of(source, 3, randomness=randomness, threshold=1, forget=0, **GRAINS)
        a, b = (source.frames.spectra[frames_of(source, x)] for x in (jumps.leaves, jumps.lands))
        return jensenshannon(a, b, axis=1).mean()

    assert typical(0) < typical(0.3) < typical(1)


def test_forget_bars_a_landing():
    def repeats(forget):
        lands = jumps_of(signals.noise(), 1, forget=forget, randomness=0, **FREE).lands
        return len(lands) - len(set(frames_of(signals.noise(), lands)))

    assert repeats(0) > 10 and repeats(2) == 0


def shares_by_bias(source, name, keeps, **settings):
    """Of the jumps that keep a rule, as its bias goes from -1 to 1."""
    settings = {**QUICK, "threshold": 1, "randomness": 1, "novelty": 0, **settings}
    biases = (-1, -0.5, 0, 0.5, 1)
    return np.array([keeps(jumps_of(source, **settings, **{name: x})).mean() for x in biases])


def test_direction_bias():
    shares = shares_by_bias(
        signals.noise(12), "direction_bias", lambda jumps: jumps.lands > jumps.leaves, max_jump=0.6
    )
    assert shares == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.12)


@pytest.mark.parametrize("direction", [-1, 1])
def test_a_walk_with_a_direction_wraps_round(direction):
    jumps = jumps_of(signals.noise(12), direction_bias=direction, max_jump=1, **QUICK)
    assert np.sum((jumps.leaves - jumps.lands) * direction > 9) > 4


def test_distance_bias():
    def is_far(jumps):
        return np.abs(jumps.lands - jumps.leaves) > 3.9

    shares = shares_by_bias(signals.noise(12), "distance_bias", is_far)
    assert shares[0] < 0.03 and shares[-1] > 0.97 and (np.diff(shares) > 0.1).all()


def test_cluster_bias():
    source = signals.low_then_high()

    def stays(jumps):
        return np.diff(source.frames.clusters[frames_of(source, jumps.lands)]) == 0

    shares = shares_by_bias(source, "cluster_bias", stays)
    assert shares[0] < 0.03 and shares[-1] > 0.99 and shares[1] < shares[2] - 0.15


def test_onset_bias():
    shares = shares_by_bias(
        signals.drums(), "onset_bias", lambda jumps: off_grid(jumps.lands, BEAT) < 0.005
    )
    assert shares[0] == 0 and shares[2] < 0.1 and 0.35 < shares[3] < 0.7 and shares[4] > 0.97


@pytest.mark.parametrize(("bias", "phase"), [(1, 0), (-1, BEAT / 2)])
def test_beat_bias_keeps_the_pulse_but_not_the_bar(bias, phase):
    rig = Rig(signals.drums(), mode="walk", beat_bias=bias, threshold=1, randomness=1, **QUICK)
    hits, jumps = signals.hits_in(rig.run(29.8)) / RATE, rig.jumps
    assert len(jumps.times) > 45 and np.mean(off_grid(jumps.lands - phase, BEAT) < 0.02) > 0.9
    assert np.mean(off_grid(jumps.lands - jumps.leaves, 4 * BEAT) > 0.1) > 0.1
    assert len(hits) == 60 and off_grid(hits, BEAT).max() < 0.013


def test_quantize_keeps_the_bar_under_any_other_rule():
    jumps = jumps_of(signals.drums(), min_duration=0.1, direction_bias=1, loudness_pull=0.5)
    assert len(jumps.times) > 30 and off_grid(jumps.lands - jumps.leaves, 4 * BEAT).max() < 0.002


def test_a_source_of_whole_bars_returns_to_its_first():
    jumps = jumps_of(signals.snapshot_of(signals.drum_audio(bars=2)), min_duration=10)
    assert jumps.lands.min() < 0.02 and off_grid(jumps.lands - jumps.leaves, BEAT).max() < 0.002


@pytest.mark.parametrize("goal", [0.2, 0.8])
@pytest.mark.parametrize("name", ["place", "loudness", "brightness", "noisiness"])
def test_a_stronger_pull_lands_nearer_to_its_goal(name, goal):
    source = rising("brightness" if name == "place" else name)

    def miss(pull):
        lands = jumps_of(source, 20, **QUICK, **{name: goal, f"{name}_pull": pull}).lands
        return np.abs(lands / 8 - goal).mean()

    assert miss(1) < 0.06 and miss(1) < miss(0.6) < 0.8 * miss(0)


def test_novelty_frees_it_from_a_passage_that_links_only_to_itself():
    def crossings(novelty):
        jumps = jumps_of(signals.low_then_high(), 60, novelty=novelty, **QUICK)
        return np.sum((jumps.leaves > 4.1) & (jumps.lands < 3.9))

    assert crossings(0) == 0 and crossings(0.5) >= 2


@pytest.mark.parametrize("most", [0, 0.5, 3600])
@pytest.mark.parametrize(
    "rules",
    [
        {"threshold": 0},
        {"min_jump": 100},
        {"max_jump": 0, "forget": 3600},
        {"loudness": 0, "loudness_pull": 1, "place": 1, "place_pull": 1, "direction_bias": -1},
    ],
)
def test_it_sounds_and_moves_when_the_rules_prune_everything(rules, most):
    rig = Rig(signals.noise(), mode="walk", min_duration=0, max_duration=most, **rules)
    out, jumps = rig.run(14), rig.jumps
    assert np.ptp(signals.levels(out[RATE:], seconds=0.1)) < 4
    assert np.diff(jumps.times, prepend=0, append=14).max() < min(most + 0.1, 6)
    assert most > 0 or len(set(frames_of(signals.noise(), jumps.lands[-100:]))) > 10


@pytest.mark.parametrize("settings", [{}, GRAINS, {"start": 0.45, "end": 0.5}])
def test_it_keeps_out_of_long_silences(settings):
    sound, gap = signals.band_noise(200, 4000, 1), np.zeros((3 * RATE, 1))
    source = signals.snapshot_of(np.concatenate([gap, sound, gap, sound[::-1], gap]))
    assert signals.levels(Rig(source, mode="walk", **settings).run(20), seconds=1.5).min() > -50


@pytest.mark.parametrize("settings", [{"min_duration": 0.15}, GRAINS])
@pytest.mark.parametrize(("chord", "most"), [((61,), 0.5), (measures.triad(130), 1.5)])
def test_tones_keep_their_level_through_every_seam(chord, most, settings):
    source = signals.tone(*chord)
    rig = Rig(source, mode="walk", **settings)
    out = rig.run(4)[:, 0]
    assert len(rig.jumps.times) > 10
    most *= 2 if settings is GRAINS and chord[1:] else 1  # the worst of its hundreds of seams
    assert measures.level_excursion(out, source.audio[0], RATE) < most
    assert measures.click(out, RATE, 1.3 * max(chord) + 1500) < seams.CLICK_FLOOR_DB


@pytest.mark.parametrize("source", [signals.noise, signals.drums])
def test_a_seam_has_no_more_flux_than_the_source(source):
    assert seams.median_flux(source(), "walk", align=True) < 1.1


def test_with_rebuilt_phase_it_still_plays_on():
    out = Rig(rising("loudness"), mode="walk", rebuild_phase=1, min_duration=100).run(4)
    assert np.diff(signals.levels(out, seconds=1)) == pytest.approx([3.7] * 3, abs=1)


def test_seek_chooses_the_cluster_for_every_voice():
    rig = Rig(signals.low_then_high(), mode="walk", cluster_bias=1, voices=4, **GRAINS)
    rig.run(1)
    rig.send("seek", 6)
    rig.run(1)
    jumps = rig.jumps
    assert jumps.lands[(jumps.times > 0.3) & (jumps.times < 1)].max() < 4.1
    assert jumps.lands[jumps.times > 1.3].min() > 3.9


@pytest.mark.parametrize("recipe", RECIPES)
def test_each_recipe_in_the_docs_plays(recipe):
    rig = Rig(signals.drums(), mode="walk", **dict(pair.split("=") for pair in recipe.split()))
    assert signals.levels(rig.run(4), seconds=1).min() > -60 and len(rig.jumps.times) > 4


@pytest.mark.parametrize("settings", [QUICK, {**GRAINS, "voices": 3, "loudness_pull": 0.5}])
def test_resuming_changes_no_sample(settings):
    rig, pieces = Rig(signals.noise(), mode="walk", **settings), []
    for _ in range(10):
        pieces.append(rig.run(171 * 64 / RATE))
        grow(rig, signals.noise())
    whole = Rig(signals.noise(), mode="walk", **settings).run(1710 * 64 / RATE)
    assert np.array_equal(np.concatenate(pieces), whole)


def test_its_memory_moves_with_a_window_that_rolls_on():
    source, hops = signals.noise(), 100
    rig = Rig(source, mode="walk", forget=100, start=0.3, **FREE)
    rig.run(1)
    before, dropped = rig.jumps, hops * source.frames.hop
    grow(rig, signals.snapshot_of(np.roll(source.audio.T, -dropped, axis=0)), dropped)
    rig.run(1)
    after = frames_of(source, rig.jumps.lands[rig.jumps.times > 1.05]) + hops
    assert len(after) > 50 and not set(after) & set(frames_of(source, before.lands))
