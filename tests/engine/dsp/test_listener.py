"""The listener's readings, against closed forms and the offline analysis."""

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.shared import shared
from tests.support.signals import RATE
from wormway.dsp.feeds import new_feed
from wormway.dsp.listener import follow, new_follower
from wormway.native.compiler import entry_point
from wormway.spec.limits import QUANTUM

FIELDS = ("loudness", "pitch", "brightness", "onset")


def readings(audio, rate=RATE, after=0.0):
    follower, feed, rows = new_follower(rate), new_feed(), []
    audio, run = np.ravel(audio), entry_point(follow)
    for end in range(QUANTUM, len(audio) + 1, QUANTUM):
        feed.samples[:] = audio[end - QUANTUM : end]
        if run(follower, feed) and end / rate > after:
            rows.append((end / rate, *(getattr(follower, name) for name in FIELDS)))
    return np.rec.fromrecords(rows, names=("time", *FIELDS))


def onsets(audio, rate=RATE, after=0.0):
    read = readings(audio, rate, after)
    return read.time[read.onset]


def sawtooth(hertz, seconds, rate=RATE, first=1):
    partials = np.arange(first, min(0.45 * rate // hertz, 60) + 1)
    phases = 2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate
    return 0.2 * np.sin(np.outer(phases, partials)) @ (1 / partials)


def note_of(hertz):
    return 69 + 12 * np.log2(hertz / 440)


@pytest.mark.parametrize("rate", [8000, 44_100, 48_000, 192_000])
def test_a_sine_is_read_about_every_10_ms_at_any_rate(rate):
    read = readings(tones((440,), 0.3, rate), rate, after=0.06)
    assert np.diff(read.time) == pytest.approx(0.01, abs=0.0021)
    assert read.loudness == pytest.approx(-9.03, abs=0.05)
    assert read.pitch == pytest.approx(69, abs=0.03)
    assert read.brightness == pytest.approx(440, rel=0.02)


@pytest.mark.parametrize("hertz", np.geomspace(50, 2000, 12).round(1))
def test_the_pitch_is_within_five_cents_with_or_without_its_fundamental(hertz):
    for audio in (tones((hertz,), 0.2), sawtooth(hertz, 0.2), sawtooth(hertz, 0.2, first=2)):
        assert readings(audio, after=0.07).pitch == pytest.approx(note_of(hertz), abs=0.05)


def test_the_pitch_holds_in_noise_and_over_an_offset():
    audio = sawtooth(147, 0.5) + 0.5 * signals.band_noise(100, 8000, 0.5)[:, 0] + 0.3
    assert readings(audio, after=0.07).pitch == pytest.approx(note_of(147), abs=0.2)


def test_a_new_note_is_read_within_60_ms():
    read = readings(np.concatenate([sawtooth(220, 0.2), sawtooth(311, 0.2)]), after=0.26)
    assert read.pitch == pytest.approx(note_of(311), abs=0.05)


def test_noise_has_its_level_and_the_middle_of_its_band_but_no_pitch():
    read = readings(0.1 * np.random.default_rng(0).standard_normal(RATE), after=0.06)
    assert read.loudness.mean() == pytest.approx(-20, abs=0.2)
    assert read.brightness.mean() == pytest.approx(RATE / 4, rel=0.02)
    assert not read.pitch.any()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30, 1e-40])
def test_silence_and_nonsense_read_as_nothing_and_leave_no_mark(value):
    read = readings(np.concatenate([np.full(RATE // 5, value), tones((440,), 0.2)]))
    assert {tuple(row)[1:] for row in read[read.time < 0.2]} == {(-120, 0, 0, False)}
    assert read.pitch[-1] == pytest.approx(69, abs=0.03)


@pytest.mark.parametrize("gain", [1, 0.02])
def test_each_hit_gives_one_onset_within_20_ms(gain):
    late = onsets(gain * signals.drum_audio(bars=3, bpm=233)) - np.arange(12) * 60 / 233
    assert late.min() > 0 and late.max() < 0.02


STEADY = {
    "a low sine": lambda: tones((50,), 2),
    "a low sawtooth": lambda: sawtooth(55, 2),
    "a chord": lambda: tones((220, 277, 330), 2),
    "vibrato": lambda: np.sin(np.cumsum(0.1 + 0.004 * np.sin(np.arange(2 * RATE) * 36 / RATE))),
    "wide noise": lambda: signals.band_noise(30, 16_000, 10),
    "a rumble": lambda: signals.band_noise(30, 300, 10),
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_sound_has_one_onset_and_none_at_its_end(name):
    (time,) = onsets(np.pad(np.ravel(STEADY[name]()), RATE // 10))
    assert 0.1 < time < 0.125


@pytest.mark.parametrize(("name", "share"), [("breakbeat.flac", 0.3), ("tabla.flac", 0.9)])
def test_real_drums_have_the_onsets_that_the_analysis_finds(name, share):
    """Bar the breakbeat's soft strokes, which hardly rise above its cymbals."""
    source = wormway.analyze(shared(f"audio/{name}"))
    late = onsets(source.audio.mean(axis=0), source.sample_rate)[:, None] - source.onsets
    agree = (late > -0.01) & (late < 0.035)
    assert agree.any(axis=0).mean() > share and agree.any(axis=1).mean() > 0.95
