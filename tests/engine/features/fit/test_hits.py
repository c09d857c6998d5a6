"""Hit points, variations, and times as editors type them."""

import functools
import re

import numpy as np
import pytest

import wormway
from tests.support import ambiences, signals
from tests.support.shared import shared
from tests.support.signals import RATE
from wormway.app.fit import plan_fits, read_brief
from wormway.spec import times
from wormway_analysis.base.errors import WormwayError


@functools.cache
def source(kind):
    if kind == "calls":
        return signals.snapshot_of(ambiences.calls(40)[0])
    audio = signals.drum_audio(20) / 2
    return signals.snapshot_of(
        audio + np.random.default_rng(0).normal(0, 0.002, len(audio)).astype("f4")
    )


def assert_lands(out, snapshot, hits, leeway=0):
    for place, time in hits:
        heard = out[round(time * RATE) + leeway :][:1000, 0]
        around = snapshot.audio[0, round(place * RATE) :][: 1000 + 2 * leeway]
        windows = np.lib.stride_tricks.sliding_window_view(around, 1000)
        assert np.abs(windows - heard)[:, 200:].max(axis=1).min() < 1e-4  # a cue fades in


@pytest.mark.parametrize("kind", ["drums", "calls"])
@pytest.mark.parametrize(
    "hits",
    [
        [(20, 9.13)],
        [(8, 14.7), (30, 21.2)],
        [(30, 7.3), (10, 17.77)],
        [(12, 0)],
        [(39, 29.5)],
        [(5, 5)],
    ],
    ids=str,
)
def test_each_moment_comes_at_its_time(kind, hits):
    out = wormway.fit(source(kind), seconds=30, hits=hits)
    assert len(out) == 30 * RATE
    assert_lands(out, source(kind), hits)


def test_hits_keep_the_bar_where_whole_bars_reach():
    _, (fit,) = plan_fits(source("drums"), read_brief(30, *[None] * 5, [(24, 12.1)]))
    assert fit.jumps and not fit.breaks_bar


def test_what_is_avoided_stays_out_and_cannot_be_hit():
    brief = read_brief(30, None, None, [10, 18], None, None, [(24, 14)])
    runs = np.concatenate(plan_fits(source("drums"), brief)[1][0].passages()) / RATE
    assert ((runs[:, 1] <= 10) | (runs[:, 0] >= 18)).all()
    with pytest.raises(WormwayError, match="that moment is avoided"):
        wormway.fit(source("drums"), seconds=30, avoid=[(10, 18)], hits=[(12, 14)])


@pytest.mark.parametrize("hit", [(20, 0.1), (10, 29.9)])
def test_one_that_cannot_be_met_names_the_nearest_that_can(hit):
    with pytest.raises(WormwayError, match="the nearest that can is") as refusal:
        wormway.fit(source("drums"), seconds=30, hits=[hit])
    nearest = [tuple(map(float, re.search(r"is (.*)=(.*)$", str(refusal.value)).groups()))]
    assert abs(nearest[0][1] - hit[1]) < 3
    assert_lands(
        wormway.fit(source("drums"), seconds=30, hits=nearest), source("drums"), nearest, 221
    )


@pytest.mark.parametrize(
    ("hit", "cause"),
    [((41, 3), "past the source's end"), ((3, 30), "not within the cue"), ((3,), "FROM=TO")],
)
def test_a_wrong_hit_is_refused(hit, cause):
    with pytest.raises(WormwayError, match=cause):
        wormway.fit(source("drums"), seconds=30, hits=[hit])


def test_variations_hold_other_material():
    song = wormway.analyze(shared("audio/celesta.ogg"), only="frames")
    fits = plan_fits(song, read_brief(30, *[None] * 5), 3)[1]
    heard = [
        {n for runs in fit.passages() for a, b in runs for n in range(a // 2205, b // 2205)}
        for fit in fits
    ]
    assert len(fits) == 3
    assert all(len(heard[n] - heard[n - 1]) > 0.13 * len(heard[n]) for n in range(3))


@pytest.mark.parametrize(
    ("text", "fps", "seconds"),
    [
        ("83.5", None, 83.5),
        (" 1:23.5", None, 83.5),
        ("1:02:03.25", 25, 3723.25),
        ("90:00", None, 5400),
        ("00:01:23:12", 24, 83.5),
        ("00:01:00:00", 23.976, 60.06),
        ("00:01:00;02", 29.97, 1800 * 1.001 / 30),
        ("00:10:00;00", 29.97, 17982 * 1.001 / 30),
    ],
)
def test_a_time_is_read_as_it_is_typed(text, fps, seconds):
    assert times.seconds("it", text, times.frame_rate(fps)) == pytest.approx(seconds, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "fps", "cause"),
    [
        ("00:00:01:05", None, "--fps"),
        ("00:00:01:25", 25, "past the last"),
        ("1:75", None, "1:23.5"),
    ],
)
def test_a_wrong_time_is_refused(text, fps, cause):
    with pytest.raises(WormwayError, match=cause):
        times.seconds("it", text, fps)


@pytest.mark.parametrize("hit", [(0, 0.5), (0.5, 3), (8, 9)])
def test_the_first_hit_is_put_off_with_silence_sooner_than_break_a_bar(hit):
    out, wait = (
        wormway.fit(source("drums"), seconds=30, hits=[hit]),
        round((hit[1] - hit[0]) * RATE),
    )
    assert not out[:wait].any()
    assert_lands(out, source("drums"), [hit, (0, hit[1] - hit[0])])
