"""A fit lasts exactly as long as was asked, and keeps its source's opening, ending and beat."""

import json
import re

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import measures, signals
from tests.support.fit import FACTORS, NAMES, fitted
from tests.support.processes import run_here, write
from tests.support.shared import shared
from tests.support.signals import BEAT, RATE
from wormway import WormwayError


def keeps_its_ends(out, snapshot, intro, outro):
    source, rate = snapshot.audio.T, snapshot.sample_rate
    first, last = round(intro * rate), -round(outro * rate)
    return np.array_equal(out[:first], source[:first]) and np.array_equal(out[last:], source[last:])


@pytest.mark.parametrize("name", NAMES)
def test_real_music_fits_at_every_length(name):
    snapshot, flux = wormway.analyze(shared(f"audio/{name}"), only="frames"), []
    rate, beats = snapshot.sample_rate, snapshot.beats
    for factor in FACTORS:
        fit = fitted(snapshot, factor * snapshot.duration, intro=5, outro=6)
        assert keeps_its_ends(fit.out, snapshot, 5, 6)
        assert abs(fit.plan.stretch) <= 0.02 * len(fit.out)
        assert 1 <= len(fit.jumps.times) <= 6
        ends = fit.jumps.leaves, fit.jumps.lands
        spans = np.subtract(*(np.interp(end, beats, np.arange(len(beats))) for end in ends))
        assert np.abs(spans - spans.round()).max() < 0.03
        flux += list(measures.flux_ratios(fit.out, snapshot.audio.T, rate, fit.jumps))
    assert np.median(flux) <= 1.1


@pytest.mark.parametrize("seconds", [5.1, 8.3, 12.2, 20.37, 41])
def test_every_hit_sounds_once_and_in_time(seconds):
    out = wormway.fit(signals.drums(), seconds=seconds, intro=1, outro=1)
    assert len(out) == round(seconds * RATE) and keeps_its_ends(out, signals.drums(), 1, 1)
    gaps = np.diff(signals.hits_in(out)) / RATE
    assert np.abs(gaps / BEAT - 1).max() < 0.1
    assert abs(np.sum(gaps - BEAT)) <= BEAT


def test_it_keeps_the_bar_where_a_stretch_allows():
    out = wormway.fit(signals.drums(), seconds=16.3)  # nearer to 33 beats than to 32
    bar = np.array([signals.hit(hertz)[:800] for hertz in signals.BAR_PITCHES])
    heard = [np.argmax(bar @ out[at : at + 800, 0]) for at in signals.hits_in(out)]
    assert heard == 8 * [0, 1, 2, 3]


@pytest.mark.parametrize("seconds", [1.7003, 3.1, 3.0011, 7.0234])
def test_a_tone_keeps_its_pitch_and_level(seconds):
    tone = signals.tone(440)
    out = wormway.fit(tone, seconds=seconds, intro=0.3, outro=0.3)
    assert keeps_its_ends(out, tone, 0.3, 0.3) and signals.pitch(out) == pytest.approx(440, abs=1)
    assert measures.level_excursion(out[:, 0], tone.audio[0], RATE) < 0.5
    assert measures.click(out, RATE, 2000) < -60


def test_peaks_past_full_scale_stay_in_the_intro_and_outro():
    loud = signals.snapshot_of(3.5 * signals.band_noise(100, 8000, 4, channels=2))
    out = wormway.fit(loud, seconds=9, intro=1, outro=1)
    assert np.abs(loud.audio[:, :RATE]).max() > 1 and keeps_its_ends(out, loud, 1, 1)
    assert np.abs(out).max() <= np.abs(loud.audio).max()


def test_its_own_length_gives_the_source():
    assert np.array_equal(wormway.fit(signals.noise(), seconds=6), signals.noise().audio.T)


def test_a_long_fit_does_not_go_round_and_round():
    jumps = fitted(signals.noise(), 60).jumps
    assert len(jumps.times) < 30
    assert (np.abs(np.diff(jumps.leaves)) + np.abs(np.diff(jumps.lands)) > 0.1).all()


@pytest.mark.parametrize("seconds", [4, 8, 19])
def test_an_avoided_stretch_never_sounds(seconds):
    audio = signals.band_noise(100, 1000, 8)
    for start in (2.0, 5.0):
        audio[int(start * RATE) : int((start + 0.5) * RATE)] += signals.band_noise(8e3, 9e3, 0.5)
    snapshot = signals.snapshot_of(audio)
    out = wormway.fit(snapshot, seconds=seconds, avoid=[(2, 2.5), (5, 5.5)])
    assert measures.click(out, RATE, 7000) < -50 < measures.click(audio, RATE, 7000)
    assert keeps_its_ends(out, snapshot, 0.3, 0.3)


def test_a_banned_jump_is_not_made():
    first = fitted(signals.drums(), 8).jumps
    ban = [first.leaves[0], first.lands[0]]
    second = fitted(signals.drums(), 8, banned=ban).jumps
    assert (np.abs(np.c_[second.leaves, second.lands] - ban).max(axis=1) > 0.25).all()


@pytest.mark.parametrize("source", [signals.drums, signals.noise])
def test_a_length_out_of_reach_gets_a_range_that_is_true(source):
    with pytest.raises(WormwayError, match="out of reach") as refusal:
        wormway.fit(source(), seconds=3, intro=2, outro=2)
    least = float(re.search(r"range is ([\d.]+) s and up", str(refusal.value))[1])
    assert 4 < least < 6
    for seconds in least + np.array([0, 0.13, 0.26, 0.39]):
        out = wormway.fit(source(), seconds=seconds, intro=2, outro=2)
        assert keeps_its_ends(out, source(), 2, 2)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"seconds": 0}, "more than 0"),
        ({"start": 7}, "only 6.00 s"),
        ({"start": -1}, "the start"),
        ({"start": "Q"}, "no section Q; start at A"),
        ({"start": 3, "intro": 2, "outro": 2}, "from that start"),
        ({"start": 2, "avoid": [(1, 3)]}, "in the intro"),
        ({"intro": -1}, "the intro"),
        ({"intro": 4, "outro": 4}, "only 6.00 s"),
        ({"intro": 3, "outro": 3}, "no room to jump"),
        ({"intro": 2, "avoid": [(1, 1.5)]}, "in the intro"),
        ({"avoid": [(5, 7)]}, "in the outro"),
        ({"avoid": [(20, 25)]}, "past the source's end"),
        ({"avoid": [(3, 2)]}, "must end after"),
    ],
)
def test_a_mistake_is_named(given, reason):
    with pytest.raises(WormwayError, match=reason):
        wormway.fit(signals.noise(), **{"seconds": 9} | given)


def test_the_command_writes_a_trace_and_reports_the_stretch(tmp_path):
    source, out = write(tmp_path / "drums.wav", signals.drum_audio()), tmp_path / "cue.wav"
    trace = tmp_path / "trace.jsonl"
    (labels := tmp_path / "labels.txt").write_text("5.5\t6\tcough\n")
    options = "--trace", trace, "--avoid", "5,5.2", "--avoid", labels, "--bits", 24
    done = run_here("fit", source, "--seconds", 8.06, "-o", out, *options)
    assert done.returncode == 0, done.stderr
    assert soundfile.info(out).frames == round(8.06 * RATE)
    assert soundfile.info(out).subtype == "PCM_24"
    (jump,) = map(json.loads, trace.read_text().splitlines())
    assert jump["from"] < 5 < 6 < jump["position"]
    stretch = float(re.search(r"1 jump, and a stretch of (\S+) s", done.stderr)[1])
    assert 12 + jump["from"] - jump["position"] + stretch == pytest.approx(8.06, abs=1e-3)
