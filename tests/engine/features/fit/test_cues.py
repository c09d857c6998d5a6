"""A cue from a song is what an editor would cut."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import wormway
from tests.support import signals
from tests.support.cue_songs import KINDS, SILENCE, song
from tests.support.fit import fitted, silence_at_the_ends, treble_steps
from tests.support.processes import run_here, write
from tests.support.rhythms import RATE
from tests.support.wav_files import cue_chunks, cues_in, wav_file


def seconds_within(fit, spans):
    runs = np.array([(runs[0][0], runs[-1][1]) for runs in fit.plan.passages()]) / RATE
    shared = np.minimum(runs[:, 1:], spans[:, 1]) - np.maximum(runs[:, :1], spans[:, 0])
    return shared.clip(0).sum()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [15, 30, 50, 150])
def test_a_cue_has_whole_bars_the_chorus_and_the_cadence(kind, seconds):
    made = song(kind)
    fit = fitted(made.snapshot, seconds)
    assert len(fit.out) == seconds * RATE
    assert made.slips(fit.jumps.leaves, fit.jumps.lands).max() < 0.02
    assert abs(fit.plan.stretch) <= 0.02 * len(fit.out)
    assert seconds_within(fit, made.choruses) > min(seconds / 5, 8)
    assert fit.jumps.lands[-1] < made.bars[-2] + 0.05
    assert fit.plan.end / RATE > made.bars[-1] + 1
    assert silence_at_the_ends(fit.out, RATE) < 0.35
    assert signals.level(fit.out[-100:]) < -70


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [45, 150])
def test_the_joins_are_between_passages_of_like_brightness(kind, seconds):
    fit = fitted(song(kind).snapshot, seconds)
    assert np.abs(treble_steps(fit.out, RATE, fit.jumps.times)).max() < 5


@pytest.mark.parametrize("edges", [{}, {"intro": 4}, {"outro": 8}])
def test_every_length_through_a_bar_keeps_the_bar(edges):
    made, source = song(), song().snapshot.audio.T
    for seconds in 24 + np.arange(6) * 4 * made.beat / 6:
        fit = fitted(made.snapshot, seconds, **edges)
        assert made.slips(fit.jumps.leaves, fit.jumps.lands).max() < 0.02
        assert abs(fit.plan.stretch) <= 0.02 * len(fit.out) and not fit.plan.breaks_bar
        first, last = (edges.get(name, 0) * RATE for name in ("intro", "outro"))
        assert np.allclose(fit.out[:first], source[:first], atol=1e-6)
        assert np.allclose(fit.out[len(fit.out) - last :], source[len(source) - last :], atol=1e-6)


@pytest.mark.parametrize("seconds", [30, 130])
def test_it_begins_at_the_time_that_is_given(seconds):
    made, start = song(), round(41.3 * RATE)
    fit = fitted(made.snapshot, seconds, start=41.3, intro=3)
    assert np.allclose(fit.out[200 : 3 * RATE, 0], made.snapshot.audio[0, start:][200 : 3 * RATE])
    assert abs(fit.out[0, 0]) < 1e-3
    assert made.slips(fit.jumps.leaves, fit.jumps.lands).max() < 0.02


def test_it_begins_at_the_first_section_with_the_letter():
    snapshot = song().snapshot
    begins = next(seconds for seconds, label in snapshot.sections if label == "B")
    out, opening = wormway.fit(snapshot, seconds=20, start="b"), snapshot.audio[0]
    opening = opening[round(begins * RATE) :][:RATE]
    assert 0 < np.argmax(signal.correlate(out[: 2 * RATE, 0], opening, "valid")) < 0.05 * RATE


def test_a_source_with_no_beat_can_begin_elsewhere():
    out = wormway.fit(signals.noise(), seconds=7, start=2)
    assert np.allclose(out[200:9000], signals.noise().audio.T[2 * signals.RATE :][200:9000])


@pytest.mark.parametrize("options", [[], ["--outro", 8], ["--start", 14, "--outro", 8]])
def test_the_cues_and_the_trace_are_where_their_sound_is(tmp_path, options):
    audio, marks = song().snapshot.audio[0], song().bars[[0, 6, -1]]
    marks = {round(seconds * RATE): f"{index}".encode() for index, seconds in enumerate(marks)}
    source = wav_file(tmp_path / "a.wav", audio, RATE, after=cue_chunks(marks))
    out, trace = tmp_path / "cue.wav", tmp_path / "trace"
    done = run_here("fit", source, "--seconds", 25.3, "-o", out, "--trace", trace, *options)
    assert done.returncode == 0, done.stderr
    cue, places = soundfile.read(out)[0], [(at, [*marks][int(name)]) for at, name in cues_in(out)]
    assert len(places) >= 2
    for jump in map(json.loads, trace.read_text().splitlines()):
        places.append(tuple(round((jump[name] + 0.05) * RATE) for name in ("time", "position")))
    for at, own in places:
        assert np.corrcoef(cue[at : at + 500], audio[own : own + 500])[0, 1] > 0.9


def test_the_summary_says_where_the_remainder_went(tmp_path):
    songs = write(tmp_path / "song.wav", song().snapshot.audio[0], RATE)
    said = run_here("fit", songs, "--seconds", 30, "-o", tmp_path / "a.wav").stderr
    assert f"from {SILENCE - 0.1:.1f}" in said and "beats added" not in said
    drums, edges = write(tmp_path / "drums.wav", signals.drum_audio()), ("--intro", 1, "--outro", 1)
    said = run_here("fit", drums, "--seconds", 7, "-o", tmp_path / "b.wav", *edges).stderr
    assert "beats added or dropped" in said
