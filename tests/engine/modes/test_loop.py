import numpy as np
import pytest

from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.events import BEAT, LOOP
from wormway.modes.common.nearest import NO_POINT
from wormway.modes.loop.search import nearest_loop, new_loop_search
from wormway.native.compiler import entry_point


def points(rig):
    chosen = rig.events(LOOP)[-1]
    return chosen["first"], chosen["second"]


def test_the_search_finds_what_brute_force_does():
    tree, random = signals.low_then_high().frames.loops, np.random.default_rng(0)
    search = new_loop_search(tree)
    for start, end in random.uniform(0, 8 * RATE, (100, 2)):
        threshold = np.quantile(tree.costs, random.random())
        distances = np.hypot(tree.starts - start, tree.ends - end)
        found = entry_point(nearest_loop)(search, start, end, threshold)
        assert distances[found] == distances[tree.costs <= threshold].min()
    assert entry_point(nearest_loop)(search, 0, 0, tree.costs.min() / 2) == NO_POINT


def test_it_snaps_near_the_query_and_repeats_exactly_what_it_reports():
    rig = Rig(signals.noise(), mode="loop", start=0.25, end=0.5)
    out = rig.run(7)
    start, end = points(rig)
    assert (start, end) == pytest.approx((1.5, 3), abs=0.15)
    lap = round((end - start) * RATE)
    assert np.allclose(out[RATE:-lap], out[RATE + lap :], atol=1e-5)
    assert set(rig.jumps.lands) == {start} and set(rig.jumps.leaves) == {end}
    assert np.diff(rig.jumps.times) == pytest.approx(end - start)
    first = round(start * RATE)
    assert np.array_equal(out[500:RATE], signals.noise().audio.T[first + 500 : first + RATE])


def test_it_keeps_to_links_where_the_query_has_none():
    rig = Rig(signals.low_then_high(), mode="loop", start=0.1, end=0.6, threshold=0.5)
    rig.run(0.1)
    assert points(rig) == pytest.approx((0.8, 4), abs=0.2)


def test_with_no_link_at_all_it_uses_the_points_asked_for():
    rig = Rig(signals.noise(), mode="loop", start=0.6, end=0.2, threshold=0, align=0)
    rig.run(0.1)
    assert points(rig) == pytest.approx((1.2, 3.6))


def test_the_query_moves_live():
    rig = Rig(signals.low_then_high(), mode="loop", start=0.1, end=0.3)
    assert signals.pitch(rig.run(3)) < 500
    rig.set("end", 0.9)
    rig.set("start", 0.7)
    assert signals.pitch(rig.run(3)[RATE // 4 :]) > 2000
    assert points(rig) == pytest.approx((5.6, 7.2), abs=0.2)


@pytest.mark.parametrize(("start", "end"), [(0, 1), (0.13, 0.39), (0.5, 0.53), (0.71, 0.98)])
@pytest.mark.parametrize("rate", [RATE, 48_000])
def test_a_quantized_loop_is_whole_beats_to_the_sample(start, end, rate):
    rig = Rig(signals.drums(bpm=113), mode="loop", start=start, end=end, sample_rate=rate)
    hits, beat = signals.hits_in(rig.run(30), rate), 60 / 113 * rate
    length = np.diff(points(rig))[0] * rate
    assert abs(length - round(length / beat) * beat) <= 1.1
    assert len(hits) >= 56 and np.abs(np.diff(hits[1:]) - beat).max() < 0.003 * rate


def test_quantize_adds_loops_that_begin_on_onsets_whatever_the_threshold():
    rig = Rig(signals.drums(), mode="loop", start=0.18, end=0.3, threshold=0)
    rig.run(0.1)
    assert points(rig) == pytest.approx((2, 3.5), abs=0.005)


def test_moving_a_quantized_loop_keeps_the_pulse():
    rig = Rig(signals.drums(), mode="loop", start=0.1, end=0.3)
    pieces = []
    for start in (0.7, 0.2, 0.55, 0.05):
        pieces.append(rig.run(1.37))
        rig.set("start", start)
        rig.set("end", start + 0.17)
    hits = signals.hits_in(np.concatenate(pieces)) / RATE
    assert np.diff(hits[1:]) == pytest.approx(signals.BEAT, abs=0.023)


def test_it_reports_each_beat_as_it_sounds():
    rig = Rig(signals.drums(), mode="loop", start=1 / 6, end=1 / 3)
    hits = signals.hits_in(rig.run(5.8))
    beats = rig.events(BEAT)
    beats = beats[beats["time"] > RATE / 10]
    assert beats["time"] == pytest.approx(hits[hits > RATE / 10], abs=0.005 * RATE)
    assert set(np.diff(beats["first"]) % 4) == {1}
