"""A render whose end joins its start."""

import json
import re
import warnings

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.measures import click, flux_at
from tests.support.processes import run_here, write
from tests.support.signals import RATE
from wormway.modes.registry import MODES
from wormway_analysis.base.errors import WormwayWarning


def twice(source, **options):
    return np.tile(wormway.render(source, loop=True, **options), (2, 1))


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_loops_in_time_at_whole_bars(mode):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*stumbles")
        audio = twice(signals.drums(), mode=mode, seconds=2)
    assert len(audio) == 4 * RATE
    assert 0.01 < np.abs(audio).max() <= 1


def test_a_tone_that_the_length_would_cancel_stays_level():
    audio = twice(signals.tone(220.25), seconds=2)  # 440.5 periods
    assert np.ptp(signals.levels(audio, seconds=0.05)) < 0.3
    assert click(audio, RATE, above=2000) < -70
    assert 1200 * abs(np.log2(signals.pitch(audio) / 220.25)) < 3


def test_nothing_in_looped_noise_stands_out():
    audio = twice(signals.noise(), seconds=3)
    assert np.ptp(signals.levels(audio, seconds=0.05)) < 1.6
    flux = flux_at(audio, RATE, np.arange(0.5, 5.5, 0.02))
    assert flux.max() < 1.2 * np.median(flux)


def test_the_start_has_the_tail_of_the_end():
    wet = {"bus1/reverb": 1, "bus1/reverb/decay": 3, "seconds": 4}
    plain, looped = (wormway.render(signals.noise(), loop=on, **wet) for on in (False, True))
    start, end = slice(RATE // 20), slice(-RATE // 20, None)
    assert signals.level(plain[start]) < signals.level(plain[end]) - 6
    assert signals.level(looped[start]) == pytest.approx(signals.level(looped[end]), abs=1.5)


@pytest.mark.parametrize("mode", ["montage", "euclid"])
def test_the_length_that_is_offered_keeps_the_beat(mode):
    with pytest.warns(WormwayWarning, match="stumbles") as said:
        wormway.render(signals.drums(), mode=mode, seconds=3.3, loop=True)
    beats, bars = map(float, re.findall(r"(\d\.\d{4}) s", str(said[0].message)))
    assert (beats, bars) == pytest.approx((3.5, 4), abs=0.005)
    hits = signals.hits_in(twice(signals.drums(), mode=mode, seconds=bars)) / RATE
    sixteenths = np.diff(hits[hits > 0.1]) / (signals.BEAT / 4)
    assert len(sixteenths) > 8
    assert np.abs(sixteenths - np.rint(sixteenths)).max() < 0.1


def test_a_wav_of_two_players_carries_its_loop_and_keeps_a_score_in_place(tmp_path):
    source = write(tmp_path / "a.wav", signals.band_noise(100, 8000, 2))
    score, out, trace = tmp_path / "score.txt", tmp_path / "out.wav", tmp_path / "trace"
    score.write_text("2 /wormway/master/gain -30\n3 /wormway/master/gain 0\n4 /wormway/quit\n")
    players = ("--set", f"2/load={source}", "--set", "2/mode=grain", "--score", score)
    done = run_here(
        "render", source, "-o", out, "--seconds", 4, "--loop", "--trace", trace, *players
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(rf"Start :\s+0\s+End :\s+{4 * RATE - 1}\b", soundfile.info(out).extra_info)
    levels = signals.levels(soundfile.read(out)[0])
    assert list(np.flatnonzero(levels < levels.max() - 20)) == [9, 10, 11]
    times = [json.loads(line)["time"] for line in trace.read_text().splitlines()]
    assert times == sorted(times)
    assert 0 <= times[0] < 0.5 < 3.5 < times[-1] < 4
