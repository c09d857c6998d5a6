import itertools

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.events import CAPPED
from wormway_analysis.frames.distance import pair_distances


def walk(snapshot, seconds=10, **settings):
    rig = Rig(snapshot, mode="grain", **settings)
    rig.run(seconds)
    return np.rint(rig.jumps.lands * RATE / snapshot.frames.hop).astype(np.int32)


def steps(snapshot, frames):
    return pair_distances(snapshot.frames.spectra, frames[:-1], frames[1:])


def period(frames, longest):
    tail = frames[-3 * longest :]
    return next((n for n in range(1, longest) if np.array_equal(tail[n:], tail[:-n])), None)


@pytest.mark.parametrize(("start", "first", "last"), [(0.25, 0, 4), (0.75, 4, 8)])
def test_it_stays_in_the_cluster_that_start_selects(start, first, last):
    source = signals.low_then_high()
    frames, hop = walk(source, start=start, voices=3), source.frames.hop
    assert set(source.frames.clusters[frames]) == {
        source.frames.clusters[int(start * 8 * RATE / hop)]
    }
    assert first <= frames.min() * hop / RATE and frames.max() * hop / RATE <= last
    assert len(set(frames)) > 20


def test_start_and_seek_move_it_live():
    rig = Rig(signals.low_then_high(), mode="grain", start=0.25, voices=4)
    assert signals.pitch(rig.run(1)) < 500
    rig.set("start", 0.75)
    assert signals.pitch(rig.run(1)[RATE // 5 :]) > 2000
    rig.send("seek", 1)
    assert signals.pitch(rig.run(1)[RATE // 5 :]) < 500


def test_it_takes_over_where_the_last_mode_was_and_stays_there_through_a_rebuild():
    rig = Rig(signals.low_then_high(), min_duration=100)
    rig.send("seek", 5)
    rig.run(0.3)
    for name, value in (("mode", "grain"), ("rebuild_phase", 1), ("rebuild_phase", 0)):
        rig.set(name, value)
        assert signals.pitch(rig.run(1)[RATE // 2 :]) > 2000


@pytest.mark.parametrize("start", [0, 0.17, 0.5])
def test_it_keeps_clear_of_onsets(start):
    source = signals.drums()
    frames = walk(source, start=start, threshold=1, randomness=1)
    onsets = np.append(source.frames.onsets, np.rint(source.onsets * RATE / source.frames.hop))
    assert np.abs(frames[:, None] - onsets).min() > 2


def test_the_threshold_bounds_every_link_that_is_taken():
    source = signals.noise()
    free = steps(source, walk(source, threshold=1, randomness=1))
    threshold = float(np.quantile(free, 0.6))
    frames = walk(source, threshold=threshold, randomness=1)
    grains = source.frames.grains[
        source.frames.clusters[source.frames.grains] == source.frames.clusters[frames[0]]
    ]
    next_in_cluster = np.roll(grains, -1)[np.searchsorted(grains, frames[:-1])]
    assert np.all((steps(source, frames) <= threshold) | (frames[1:] == next_in_cluster))
    assert np.mean(frames[1:] == next_in_cluster) < 0.3


def test_with_no_link_it_goes_through_the_cluster_in_order():
    frames = walk(signals.noise(), threshold=0)
    assert np.mean(np.diff(frames) > 0) > 0.9 and len(set(frames)) > 20


def test_randomness_reaches_for_farther_links():
    source = signals.noise()
    means = [steps(source, walk(source, randomness=r, forget=0)).mean() for r in (0, 0.3, 1)]
    assert means == sorted(set(means))


@pytest.mark.parametrize("source", [signals.noise, signals.drums, signals.low_then_high])
def test_randomness_0_gives_a_fixed_cycle_whose_length_forget_sets(source):
    periods = [period(walk(source(), 30, randomness=0, forget=f), 600) for f in (0, 0.4, 1.2, 3)]
    assert None not in periods and periods == sorted(set(periods))
    assert np.array_equal(*(walk(source(), randomness=0, seed=seed) for seed in (1, 2)))


def test_seeds_differ():
    assert not np.array_equal(*(walk(signals.noise(), 1, seed=seed) for seed in (1, 2)))


def test_a_used_link_is_barred_until_it_is_forgotten():
    frames = walk(signals.noise(), threshold=1, randomness=0.1, forget=0.5)
    last_use, gaps = {}, []
    for tick, link in enumerate(itertools.pairwise(frames)):
        gaps += [tick - last_use[link]] if link in last_use else []
        last_use[link] = tick
    assert min(gaps) == pytest.approx(0.5 * RATE / 512, abs=1.5)


@pytest.mark.parametrize("voices", [1, 5, 64])
def test_voices_each_jump_at_every_hop_and_share_the_level(voices):
    rig = Rig(signals.noise(), mode="grain", voices=voices, randomness=1)
    out = rig.run(2)
    assert len(rig.jumps.times) == pytest.approx(voices * 2 * RATE / 512, rel=0.03)
    assert signals.level(out[RATE // 2 :]) == pytest.approx(-20, abs=2)
    assert rig.state.core.voices == voices and len(rig.events(CAPPED)) == 0


def test_the_cap_on_voices_holds_and_is_reported():
    settings = {"voices": 6, "2/mode": "grain", "2/voices": 6, "2/play": 1, "master/max_voices": 8}
    rig = Rig(signals.noise(), mode="grain", **settings)
    rig.run(0.5)
    assert rig.state.core.voices == 8
    assert rig.events(CAPPED)[["player", "first", "second"]][-1].tolist() == (1, 6, 2)
    with pytest.warns(wormway.WormwayWarning, match="player 2 has 2 of 6"):
        wormway.render(signals.noise(), mode="grain", seconds=0.5, **settings)
