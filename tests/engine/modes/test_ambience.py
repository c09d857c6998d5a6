"""`montage` on a recording with no beat."""

import functools
import itertools

import numpy as np
import pytest
import soundfile
from scipy import signal

import wormway
from tests.support import ambiences, signals
from tests.support.ambiences import runs_in, share_heard_lately, share_whole
from tests.support.rig import Rig
from tests.support.shared import shared
from tests.support.signals import RATE, level, levels


@functools.cache
def made(kind, seconds, seed=7):
    audio, events = getattr(ambiences, kind)(seconds, seed)
    return signals.snapshot_of(audio), events


def played(source, seconds, **settings):
    out = (rig := Rig(source, **settings)).run(seconds)
    return out, runs_in(rig, seconds)


@pytest.mark.parametrize(("kind", "seconds"), [("surf", 50), ("calls", 32)])
def test_five_minutes_pass_for_a_longer_take(kind, seconds):
    source, events = made(kind, seconds)
    out, runs = played(source, 300)
    assert np.median(np.diff(runs)) >= 4 and share_heard_lately(runs) < 0.02
    assert share_whole(runs, events) >= 0.9
    sides = out, source.audio.T
    spectra = [10 * np.log10(signal.welch(x[:, 0], nperseg=128)[1][1:20]) for x in sides]
    spreads = [np.percentile(levels(x), [10, 50, 90]) for x in sides]
    assert (
        np.abs(np.diff(spectra, axis=0)).max() < 1.5 and np.abs(np.diff(spreads, axis=0)).max() < 2
    )


def test_an_event_rests_for_long_and_comes_back_at_irregular_times():
    source, events = made("calls", 32)
    runs = played(source, 300)[1]
    times = np.cumsum([0, *np.diff(runs).ravel()])[:-1] - runs[:, 0]
    for first, _ in events[1:-1]:
        gaps = np.diff((times + first)[(runs[:, 0] <= first) & (first < runs[:, 1])])
        assert np.median(gaps) > 22 and np.ptp(gaps) > 4


def test_the_copies_in_a_pasted_loop_count_as_one_place():
    audio = ambiences.calls(26, 3)[0][: round(25.317 * RATE)]
    runs = played(signals.snapshot_of(np.tile(audio, 3)), 200)[1]
    assert share_heard_lately(runs, period=len(audio) / RATE) < 0.03


def test_events_thins_the_foreground():
    source, events = made("calls", 32)

    def share(amount):
        starts, ends = played(source, 120, events=amount)[1].T[..., None]
        return (np.minimum(ends, events[:, 1]) - np.maximum(starts, events[:, 0])).clip(0).sum()

    none, half, whole = map(share, (0, 0.5, 1))
    assert none < 0.002 * whole and 0.3 * whole < half < 0.7 * whole


def test_events_0_leaves_the_rain_from_under_a_speech():
    (speech, own), (rain, rate) = (
        soundfile.read(shared(f"audio/{name}"), always_2d=True)
        for name in ("speech.ogg", "rain.flac")
    )
    speech = signal.resample_poly(speech[:, 0], rate, own)
    rain = np.resize(rain[:, 0], len(speech))
    rain *= speech.std() / rain.std() / 5
    source = wormway.analyze((speech + rain).astype(np.float32), sample_rate=rate)
    out, runs = played(source, 60, events=0)
    words = [speech[max(round((a - 0.04) * rate), 0) : round((b + 0.04) * rate)] for a, b in runs]
    assert max(map(level, words)) < level(rain) - 6
    assert np.abs(levels(out, rate) - level(rain)).max() < 3


def test_turning_it_down_live_lets_the_event_end_and_then_plays_none():
    source, events = made("calls", 32)
    (rig := Rig(source)).run(events[0].mean())
    rig.set("events", 0)
    out = levels(rig.run(30))
    assert out[0] > -34 and out[12:].max() < -38 and rig.jumps.leaves[0] > events[0, 1] - 0.05


def test_what_is_avoided_or_banned_stays_out():
    source, _ = made("calls", 32)
    first = played(source, 60)[1]
    jump = first[0, 1], first[1, 0]
    runs = played(source, 120, banned=jump)[1]
    assert np.abs(np.column_stack([runs[:-1, 1], runs[1:, 0]]) - jump).max(axis=1).min() > 0.05
    runs = played(source, 120, avoid=(12, 20))[1]
    assert ((runs[:, 1] < 12.1) | (runs[:, 0] > 19.9)).all()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_loop_is_closed_between_events_or_within_one_that_goes_on(seed):
    source, _ = made("surf", 50)
    out = wormway.render(source, seconds=40, loop=True, seed=seed)
    steps = [np.abs(np.diff(levels(x))).max() for x in (np.tile(out, (2, 1)), source.audio.T)]
    assert steps[0] < steps[1] + 1


def test_a_real_wood_keeps_its_phrases_apart():
    runs = played(wormway.analyze(shared("audio/birds.ogg"), only="frames"), 300)[1]
    assert np.median(np.diff(runs)) >= 4 and share_heard_lately(runs, within=60) < 0.02


def test_a_few_waves_do_not_keep_their_order():
    source, events = made("surf", 32)
    runs = played(source, 300)[1]
    order = [
        n for first, end in runs for n, wave in enumerate(events.mean(1)) if first <= wave < end
    ]
    assert len(set(itertools.pairwise(order))) >= 2 * len(events)


def test_a_dropout_is_not_played_again_and_a_swell_falls_without_a_step():
    noise = np.random.default_rng(0).normal(0, 0.01, 40 * RATE).astype(np.float32)
    swell = noise * np.geomspace(1, 10, len(noise), dtype=np.float32)
    assert np.abs(np.diff(levels(played(signals.snapshot_of(swell), 120)[0]))).max() < 5
    noise[15 * RATE : 16 * RATE] = 0
    assert levels(played(signals.snapshot_of(noise), 120)[0]).min() > -46


def test_thinning_makes_no_slivers_and_a_little_of_it_changes_little():
    source, _ = made("surf", 50)
    assert np.diff(played(source, 60, events=0)[1])[:-1].min() > 0.1
    assert np.median(np.diff(played(source, 120, events=0.95)[1])) > 4
