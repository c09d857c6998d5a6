"""A render whose end joins its start."""

import json
import re
import warnings

import numpy as np
import pytest
import soundfile
from scipy import signal

import wormway
from tests.support import signals
from tests.support.cue_songs import song
from tests.support.measures import click, flux_at
from tests.support.processes import run_here, write
from tests.support.signals import RATE
from wormway_analysis.base.errors import WormwayWarning


def twice(source, **options):
    return np.tile(wormway.render(source, loop=True, **options), (2, 1))


@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_every_mode_loops_in_time_at_whole_bars(mode):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(stumbles|whole bars)")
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
@pytest.mark.parametrize(("seconds", "bars"), [(0.3, 1), (3.3, 2), (4.7, 2)])
def test_a_length_that_no_stretch_reaches_becomes_whole_bars(mode, seconds, bars):
    with pytest.warns(WormwayWarning, match="to be whole bars") as said:
        audio = twice(signals.drums(), mode=mode, seconds=seconds)
    told = float(re.search(r"lasts (\S+) s", str(said[0].message))[1])
    assert len(audio) / RATE / 2 == pytest.approx(told, abs=1e-4)
    assert told == pytest.approx(4 * bars * signals.BEAT, abs=0.005)
    hits = signals.hits_in(audio) / RATE
    sixteenths = np.diff(hits[hits > 0.1]) / (signals.BEAT / 4)
    assert len(sixteenths) > 4 * bars
    assert np.abs(sixteenths - np.rint(sixteenths)).max() < 0.1


@pytest.mark.parametrize("seconds", [7.85, 8.02, 8.15])
def test_a_slight_stretch_keeps_the_length_the_bars_and_the_pitch(seconds):
    hum = 0.03 * np.sin(2 * np.pi * 2000 * np.arange(12 * RATE) / RATE)
    with pytest.warns(WormwayWarning, match="is stretched by"):
        audio = twice(signals.snapshot_of(signals.drum_audio() + hum), seconds=seconds)
    assert len(audio) == 2 * round(seconds * RATE)
    hits = signals.hits_in(audio := np.roll(audio, 900, 0))
    assert np.abs((hits - 900) / RATE - np.arange(32) * seconds / 16).max() < 0.025
    bar = np.array([signals.hit(hertz)[:800] for hertz in signals.BAR_PITCHES])
    assert [np.argmax(bar @ audio[at : at + 800, 0]) for at in hits] == 8 * [0, 1, 2, 3]
    assert 1200 * abs(np.log2(signals.pitch(audio) / 2000)) < 3


@pytest.mark.filterwarnings("ignore:.*whole bars")
def test_a_waltz_loops_in_threes_from_a_downbeat():
    waltz = song("waltz")
    audio, rate = wormway.render(waltz.snapshot, seconds=10, loop=True), waltz.snapshot.sample_rate
    assert len(audio) / rate / (3 * waltz.beat) == pytest.approx(8, abs=0.02)
    bass = signal.sosfilt(signal.butter(4, 80, fs=rate, output="sos"), audio[:, 0])
    kicks = signals.levels(bass, rate, waltz.beat)[:21].reshape(-1, 3)
    assert (kicks.argmax(axis=1) == 0).all()


def test_the_loop_points_and_the_trace_follow_the_new_length(tmp_path):
    source, out = write(tmp_path / "a.wav", signals.drum_audio()), tmp_path / "out.wav"
    options = "--loop", "--trace", (trace := tmp_path / "trace"), "--mode", "euclid"
    assert "whole bars" in run_here("render", source, "-o", out, "--seconds", 4.7, *options).stderr
    info = soundfile.info(out)
    assert info.duration == pytest.approx(4, abs=0.002)
    assert re.search(rf"End :\s+{info.frames - 1}\b", info.extra_info)
    assert 3 < json.loads(trace.read_text().splitlines()[-1])["time"] <= info.duration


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
