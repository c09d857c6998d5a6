import numpy as np
import pytest

from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway_analysis.frames.distance import pair_distances


def jumps_of(snapshot, seconds=60, **settings):
    rig = Rig(snapshot, **settings)
    rig.run(seconds)
    return rig.jumps


def frames_of(snapshot, seconds):
    return np.rint(seconds * RATE / snapshot.frames.hop).astype(np.int32)


@pytest.mark.parametrize("least", [0.1, 0.7, 3])
@pytest.mark.parametrize("speed", [1, 2])
def test_it_plays_on_for_min_duration_and_not_much_longer(least, speed):
    gaps = np.diff(jumps_of(signals.noise(12), min_duration=least, speed=speed).times)
    assert gaps.min() >= least - (0.002 if speed == 1 else 0.02) and np.median(gaps) < 1.5 * least


def test_between_jumps_it_plays_the_source_untouched():
    rig = Rig(signals.noise())
    out, jumps, audio = rig.run(10), rig.jumps, signals.noise().audio.T
    assert len(jumps.times) > 5
    for time, place in zip(jumps.times[:-1], jumps.lands + jumps.offsets, strict=False):
        at, source_at = round((time + 0.1) * RATE), round((place + 0.1) * RATE)
        assert np.array_equal(out[at : at + 20_000], audio[source_at : source_at + 20_000])


def test_jumps_are_at_least_min_jump_long():
    jumps = jumps_of(signals.noise(12), min_duration=0.2, min_jump=4)
    assert len(jumps.times) > 100 and np.abs(jumps.lands - jumps.leaves).min() >= 4


def test_the_threshold_bounds_the_jumps_before_the_ending():
    source = signals.noise(12)
    threshold = float(np.quantile(source.frames.links.distances[:, 0], 0.1))
    jumps = jumps_of(source, threshold=threshold, min_duration=0.1)
    jumps = jumps[jumps.leaves < 7]
    ends = frames_of(source, jumps.leaves), frames_of(source, jumps.lands)
    assert len(jumps.times) > 20 and pair_distances(source.frames.spectra, *ends).max() <= threshold


def test_with_no_candidate_it_plays_on_and_leaves_before_the_end():
    rig = Rig(signals.noise(), threshold=0)
    out = rig.run(40)
    assert (
        5 < len(rig.jumps.times) < 40 and 3.5 < rig.jumps.leaves.min() <= rig.jumps.leaves.max() < 6
    )
    assert np.ptp(signals.levels(out[RATE:], seconds=0.02)) < 5


def test_forget_bars_a_jump_that_was_just_made():
    source = signals.noise()
    threshold = float(np.quantile(source.frames.links.distances[:, 0], 0.1))

    def repeats(forget):
        jumps = jumps_of(source, 30, threshold=threshold, min_duration=0.1, forget=forget)
        jumps = jumps[jumps.leaves < 3.5]
        return len(jumps.times) - len(set(zip(jumps.leaves, jumps.lands, strict=True)))

    assert repeats(0) > 10 and repeats(100) == 0


@pytest.mark.parametrize("least", [0.05, 0.3, 1])
def test_it_is_never_trapped_in_one_of_two_unlinked_passages(least):
    jumps = jumps_of(signals.low_then_high(), 240, min_duration=least)
    for minute in range(4):
        lands = jumps.lands[jumps.times // 60 == minute]
        assert (lands < 4).any() and (lands > 4).any()


def test_it_skips_long_silences():
    sound, gap = signals.band_noise(200, 4000, 1.5), np.zeros((5 * RATE, 1))
    out = Rig(signals.snapshot_of(np.concatenate([gap, sound, gap, sound[::-1], gap]))).run(60)
    assert signals.levels(out, seconds=1.5).min() > -50


def test_aligned_jumps_weigh_loudness():
    swell = np.geomspace(0.03, 3, 10 * RATE)[:, None] * signals.band_noise(200, 4000, 10)
    source = signals.snapshot_of(swell)

    def typical_step(align):
        jumps = jumps_of(source, min_duration=0.3, align=align)
        return np.quantile(np.abs(jumps.lands - jumps.leaves), 0.75) * 4  # it rises 4 dB a second

    assert typical_step(1) < 4 < 10 < typical_step(0)


def test_jumps_keep_the_place_in_the_bar_and_offsets_never_add_up():
    rig = Rig(signals.drums(), min_duration=0.3)
    out = rig.run(119.8)
    hits = signals.hits_in(out)
    assert len(rig.jumps.times) > 150 and len(hits) == 240
    assert np.abs(hits / RATE - np.arange(240) * signals.BEAT).max() < 0.013
    for beat, at in enumerate(hits):
        sound = signals.hit(signals.BAR_PITCHES[beat % 4])
        heard = out[at : at + len(sound), 0]
        assert np.corrcoef(heard[:2000], sound[:2000])[0, 1] > 0.9 or beat == 0


def test_without_quantize_it_leaves_the_bar_but_never_cuts_or_doubles_an_attack():
    rig = Rig(signals.drums(), min_duration=0.1, quantize=0, threshold=1)
    out = rig.run(60)
    hits, bars = signals.hits_in(out)[1:-1], (rig.jumps.lands - rig.jumps.leaves) / 2
    assert np.mean(np.abs(bars - np.rint(bars)) > 0.05) > 0.3
    assert np.diff(hits).min() > 0.075 * RATE
    assert min(np.abs(out[at : at + 100]).max() for at in hits) > 0.55


def test_start_and_seek_choose_the_place():
    rig = Rig(signals.noise(), start=0.25, min_duration=100)
    audio = signals.noise().audio.T
    assert np.array_equal(rig.run(0.5)[500:], audio[RATE * 3 // 2 + 500 : 2 * RATE])
    rig.send("seek", 0.5)
    rig.run(1)
    assert rig.state.core.slots[0].position == pytest.approx(1.5, abs=0.1)
