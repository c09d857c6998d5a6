"""`follow`, with made-up songs whose every note is known."""

import functools
import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import wormway
from tests.support import band, signals
from tests.support.band import BASS, DRUMS, KEYS
from tests.support.libraries import drum
from tests.support.processes import run
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.scores.log import input_beside, logging
from wormway.modes.common.events import FOLLOWING
from wormway.modes.follow.description import ATTACKS, ENERGY, MELODY, TIMBRE
from wormway.rt.inputs import set_round_trip
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings

SONG = band.song(3, "ABCD", bpm=120)  # 32 s, with no repeat


@functools.cache
def backing():
    audio = band.plucked(SONG.only(BASS, DRUMS), RATE)
    return wormway.analyze(audio, sample_rate=RATE, bpm=120, downbeat=0)


@functools.cache
def whole():
    return wormway.analyze(band.plucked(SONG, RATE), sample_rate=RATE, bpm=120, downbeat=0)


@functools.cache
def keys(speed=1, semitones=0, cents=0):
    return band.plucked(SONG.changed(speed, semitones).only(KEYS), RATE, cents)


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    soundfile.write(path := tmp_path_factory.mktemp("guide") / "keys.wav", keys(), RATE)
    return str(path)


def at(seconds):
    return round(seconds * RATE)


def following(heard, source=None, **settings):
    rig = Rig(source or backing(), mode="follow", heard=np.float32(heard)[None], **settings)
    rig.out = rig.run(len(heard) / RATE)
    return rig


def played(rig, since=0.0):
    """The times, places and semitones of the units."""
    units = rig.units[rig.units["time"] >= since * RATE]
    assert len(units) > 3
    return units["time"] / RATE, units["second"], 12 * np.log2(units["rate"])


def errors(rig, right, since):
    times, places, _ = played(rig, since)
    return np.abs(places - right(times))


@pytest.mark.parametrize(("speed", "semitones"), [(1, 0), (1.06, 0), (0.85, 0), (1, 2), (1.15, -5)])
def test_the_band_finds_the_musician_and_keeps_their_tempo_and_key(guide, speed, semitones):
    rig = following(keys(speed, semitones)[at(9.2 / speed) :][: at(16)], guide=guide)
    assert errors(rig, lambda time: 9.2 + time * speed, since=4).max() < 0.04
    assert np.allclose(played(rig, 4)[2], semitones)
    assert rig.jumps.times.max() < 4
    confidence, place, shift = rig.events(FOLLOWING)[-1][["first", "second", "offset"]].tolist()
    assert confidence > 0.8 and shift == semitones
    assert place == pytest.approx(9.2 + 16 * speed, abs=0.15)


def test_what_sounds_has_the_musicians_pitch_and_attacks(guide):
    rig = following(keys(1.06, 3)[: at(14)], guide=guide)
    wanted = band.plucked(SONG.changed(1.06, 3).only(BASS, DRUMS), RATE)[at(6) : at(14)]
    bass = signal.butter(4, [50, 150], "bandpass", fs=RATE, output="sos")
    ours, theirs = (signal.sosfilt(bass, x) for x in (rig.out[at(6) :, 0], wanted))
    for beat in np.arange(12, 28) * 0.5 / 1.06 + 0.5 - 6:
        note = slice(at(beat + 0.15), at(beat + 0.33))
        peaks = [np.abs(np.fft.rfft(x[note], 1 << 17)).argmax() for x in (ours, theirs)]
        assert abs(12 * np.log2(peaks[0] / peaks[1])) < 0.5
    envelopes = [np.abs(np.diff(x)) for x in (rig.out[at(6) :, 0], wanted)]
    lag = signal.correlate(*envelopes).argmax() - len(envelopes[1]) + 1
    assert abs(lag) < at(0.015)


def test_in_time_and_in_key_it_is_the_source_untouched(guide):
    out = following(keys()[: at(12)], guide=guide).out[at(8) :, 0]
    audio = backing().audio[0]
    first = at(7.9) + signal.correlate(audio[at(7.9) : at(12.1)], out, "valid").argmax()
    assert signals.level(out - audio[first : first + len(out)]) < signals.level(out) - 30


@pytest.mark.parametrize("to", [2.0, 20.0, 21.25])
def test_it_follows_a_repeat_or_a_skip_within_two_bars(guide, to):
    rig = following(np.r_[keys()[: at(10)], keys()[at(to) :][: at(9)]], guide=guide)
    assert errors(rig, lambda time: to + time - 10, since=14).max() < 0.07


def test_it_follows_a_change_of_key_with_no_click():
    chords = signals.snapshot_of(keys(), bpm=120, downbeat=0)
    rig = following(np.r_[keys()[: at(8)], keys(1, 4)[at(8) : at(16)]], chords)
    times, _, semitones = played(rig)
    assert np.allclose(semitones[times < 8], 0) and np.allclose(semitones[times > 12], 4)
    assert np.abs(np.diff(rig.out[:, 0], 2)).max() < 2.5 * np.abs(np.diff(keys(1, 4), 2)).max()


def test_shift_range_bounds_the_transposition(guide):
    for most in (0, 2):
        rig = following(keys(1, 5)[: at(8)], guide=guide, shift_range=most)
        assert np.abs(played(rig)[2]).max() <= most + 1e-9


@pytest.mark.parametrize("cents", [-45, 35])
def test_an_untuned_instrument_is_followed_and_met(guide, cents):
    rig = following(keys(1, 0, cents)[at(4) : at(18)], guide=guide)
    assert errors(rig, lambda time: 4 + time, since=5).max() < 0.04
    assert np.allclose(played(rig, 8)[2], cents / 100, atol=0.21)


@pytest.mark.parametrize("gain", [0.01, 3])
def test_the_microphones_gain_makes_no_difference(guide, gain):
    rig = following(gain * keys()[at(12) : at(22)], guide=guide)
    assert errors(rig, lambda time: 12 + time, since=4).max() < 0.04


@pytest.mark.parametrize("interruption", ["silence", "hiss", "loud noise", "rumble", "hum"])
def test_it_holds_its_course_and_tempo_when_the_musician_stops(guide, interruption):
    noise = np.random.default_rng(0).normal(0, 1, at(10))
    gap = {
        "silence": 0 * noise,
        "hiss": 0.003 * noise,
        "loud noise": 0.1 * noise,
        "rumble": 0.003 * signal.lfilter([1], [1, -0.99], noise),
        "hum": 0.001 * np.sin(2 * np.pi * 50 * np.arange(at(10)) / RATE),
    }[interruption]
    rig = following(np.r_[keys(1.1)[: at(10)], gap], guide=guide)
    assert rig.jumps.times.max(initial=0) < 4
    assert errors(rig, lambda time: 1.1 * time, since=10).max() < 0.25
    assert rig.events(FOLLOWING)["first"][-1] < 0.1


def in_a_room(source, musician, leak, **settings):
    """The output comes back into the input 30 ms later, with reverberation."""
    rng, step = np.random.default_rng(0), 1024
    room = rng.normal(0, 1, at(0.3)) * np.exp(-np.arange(at(0.3)) / at(0.05))
    room[0] = np.sqrt(np.sum(room**2))
    room *= leak / np.sqrt(np.sum(room**2))
    rig = Rig(source, mode="follow", heard=np.float32(musician)[None], **settings)
    heard = rig.state.core.inputs.stand_in[0]
    heard.setflags(write=True)
    for first in range(0, len(heard) - step, step):
        echo = signal.fftconvolve(rig.run(step / RATE)[:, 0], room)
        later = heard[first + at(0.03) :][: len(echo)]
        later += echo[: len(later)]
    return rig


@pytest.mark.parametrize("has_guide", [False, True])
def test_its_own_sound_in_the_microphone_does_not_derail_it(guide, has_guide):
    musician = np.r_[keys()[at(4) : at(14)], np.zeros(at(12))]
    rig = (
        in_a_room(backing(), musician, 0.3, guide=guide)
        if has_guide
        else in_a_room(whole(), musician, 0.3)
    )
    assert errors(rig, lambda time: 4 + time, since=5).max() < 0.25


def test_it_does_not_drag_itself_down_before_the_musician_begins():
    rig = in_a_room(whole(), np.zeros(at(20)), 0.5)
    assert len(rig.jumps.times) == 0 and errors(rig, lambda time: time, since=1).max() < 0.25


def test_answers_do_not_answer_themselves():
    musician = np.r_[keys()[: at(8)], np.zeros(at(6))]
    rig = in_a_room(whole(), musician, 0.3, response="reactive")
    attacks = np.unique(SONG.only(KEYS).notes[:, 0]) * SONG.beat
    assert rig.changes.max() < 8.5
    assert len(rig.changes) == pytest.approx(np.sum(attacks < 8), abs=3)


def test_it_plays_ahead_by_the_round_trip(guide):
    rig = Rig(backing(), mode="follow", heard=keys()[None], guide=guide)
    set_round_trip(rig.state.core.inputs, at(0.06))
    rig.run(12)
    assert errors(rig, lambda time: time + 0.06, since=4).max() < 0.02


def test_each_attack_is_answered_within_80_ms_and_it_rests_when_they_do(guide):
    rig = following(
        np.r_[np.zeros(RATE), keys()[at(8) : at(16)], np.zeros(at(2))],
        guide=guide,
        response="reactive",
    )
    attacks = np.unique(SONG.only(KEYS).notes[:, 0]) * SONG.beat - 7
    attacks = attacks[(attacks >= 1) & (attacks < 9)]
    times, places, semitones = played(rig)
    assert len(times) == len(attacks)
    assert (times - attacks).min() > 0 and (times - attacks).max() < 0.08
    assert np.mean((np.abs(places - attacks - 7) < 0.03) & (semitones == 0)) > 0.6
    assert not rig.out[:RATE].any() and not rig.out[at(9.5) :].any()
    assert signals.level(rig.out[at(1) : at(9)]) > -40


def test_the_weights_are_live_and_choose_what_is_matched():
    """A low dull note and a high bright one are offered to the high note, played dully."""
    time = np.arange(at(0.5)) / RATE

    def note(hertz, partials):
        return sum(np.sin(2 * np.pi * n * hertz * time) for n in partials) * np.exp(-8 * time) / 12

    dull, bright = note(277, [1]), note(370, [1, 2, 2, 4, 4, 8, 8])
    source = signals.snapshot_of(
        np.r_[dull, bright, dull, bright], segment="uniform", unit_seconds=0.5
    )
    heard = np.tile(note(370, [1]), 16)
    only = {"listen/melody": 0, "listen/timbre": 0, "listen/energy": 0}
    rig = Rig(
        source,
        mode="follow",
        response="reactive",
        shift_range=0,
        heard=np.float32(heard)[None],
        **only,
    )
    rig.run(4)
    rig.set("listen/harmony", 0)
    rig.set("listen/timbre", 1)
    rig.run(4)
    assert set(rig.units["unit"][1:8] % 2) == {1} and set(rig.units["unit"][-4:] % 2) == {0}


def test_other_songs_answer_with_the_right_chords():
    other = band.song(11, "ABCD", bpm=108)
    rig = following(band.plucked(other, RATE), whole())
    times, places, semitones = played(rig)
    beats = (np.arange(len(other.roots)) + 0.5) * other.beat
    last = np.searchsorted(times, beats) - 1
    roots = SONG.roots[(places[last] / SONG.beat + 0.25).astype(int)] + np.rint(semitones[last])
    assert np.mean(roots % 12 == other.roots) > 0.55
    assert np.mean(np.abs((times / other.beat + 0.5) % 1 - 0.5) < 0.1) > 0.85


def test_it_hears_midi_and_a_midi_guide(tmp_path, guide):
    written = band.write_midi(SONG.only(KEYS), tmp_path / "guide.mid")
    notes = SONG.changed(1.08, -2).only(KEYS)
    notes.notes[:, 0] -= 16
    performed = band.Song(notes.notes[notes.notes[:, 0] >= 0], notes.bpm, notes.roots, (0, 0))
    midi = band.write_midi(performed, tmp_path / "played.mid", looseness=0.008)
    for given in (guide, str(written)):
        rig = Rig(backing(), mode="follow", target="midi", guide=given, midi=midi)
        rig.run(14)
        assert errors(rig, lambda time: 8 + 1.08 * time, since=4).max() < 0.05
        assert np.allclose(played(rig, 4)[2], -2)
    rig = following(keys()[at(12) : at(22)], guide=str(written))
    assert errors(rig, lambda time: 12 + time, since=4).max() < 0.05


def test_it_hears_a_file_or_another_player(guide):
    rig = Rig(backing(), mode="follow", target=guide, guide=guide, seek=17)
    rig.run(10)
    assert errors(rig, lambda time: time, since=4).max() < 0.07
    rig = Rig(backing(), mode="follow", target="player 2", guide=guide, **{"2/mode": "oracle"})
    rig.load(signals.snapshot_of(keys()), 1)
    for name, value in {"continuation": 1, "speed": 1.1, "transpose": 1}.items():
        rig.set(f"2/{name}", value)
    rig.run(12)
    ours = rig.units[(rig.units["player"] == 0) & (rig.units["time"] > at(5))]
    assert np.allclose(ours["second"], 1.1 * ours["time"] / RATE, atol=0.06)
    assert np.allclose(ours["rate"], 2 ** (1 / 12))


def test_with_sync_its_units_are_on_the_clock(guide):
    rig = following(keys(1.1)[at(8 / 1.1) :][: at(14)], guide=guide, sync=1, **{"clock/bpm": 132})
    times, _, _ = played(rig, 4)
    assert np.allclose(times * 2.2, np.rint(times * 2.2), atol=0.01)
    assert errors(rig, lambda time: 8 + 1.1 * time, since=4).max() < 0.02


def test_it_keeps_to_its_range(guide):
    rig = following(keys()[: at(20)], guide=guide, start=0.5, end=0.75)
    places = played(rig)[1]
    assert places.min() >= 15.9 and places.max() < 24


def test_a_duet_with_a_capture_that_is_still_growing():
    heard = np.r_[keys()[: at(16)], keys()[at(4) : at(14)]]
    rig = Rig(signals.noise(), mode="follow", heard=heard[None], capture=1)
    rig.run(26)
    assert rig.state.recording(0).snapshot.duration > 24
    assert np.median(errors(rig, lambda time: time - 12, since=20)) < 0.05
    assert rig.events(FOLLOWING)["first"][-1] > 0.8


def test_the_block_size_changes_nothing(guide):
    outs = [
        Rig(backing(), mode="follow", heard=keys(1.06, 2)[None, RATE:], guide=guide).run(4, block)
        for block in (37, 4096)
    ]
    assert np.array_equal(*outs)


def test_the_command_line_takes_a_guide_and_traces_the_transposition(tmp_path, guide):
    backing().save(source := tmp_path / "band.wormway")
    soundfile.write(heard := tmp_path / "me.wav", keys(1, -3), RATE)
    out, trace = tmp_path / "duet.wav", tmp_path / "trace.jsonl"
    run(
        "render",
        source,
        "--guide",
        guide,
        "--input",
        heard,
        "--seconds",
        8,
        "-o",
        out,
        "--trace",
        trace,
    )
    assert json.loads(trace.read_text().splitlines()[-1])["transpose"] == -3


def test_a_bad_guide_is_refused_by_name(tmp_path):
    soundfile.write(silent := tmp_path / "silent.wav", np.zeros(RATE), RATE)
    (text := tmp_path / "words.wav").write_text("not sound")
    for path in (silent, text, tmp_path / "missing.wav"):
        with pytest.raises(WormwayError, match=path.name):
            Rig(backing(), mode="follow", guide=str(path))
    with pytest.raises(WormwayError, match="not MIDI"):
        Rig(backing(), mode="mosaic", target="midi")


def test_every_part_of_a_guides_rows_is_at_most_1_long(guide):
    rows = (
        Rig(backing(), mode="follow", guide=guide)
        .state.built[0]
        .synth.mode_state.tracker.guide.rows
    )
    parts = np.split(rows, [MELODY, TIMBRE, ENERGY, ATTACKS], axis=1)
    assert [np.linalg.norm(part, axis=1).max() for part in parts] == pytest.approx(
        [1] * 5, abs=1e-3
    )


@pytest.mark.parametrize("change", [("sync", 1), ("response", "reactive"), ("finish", 9)])
def test_it_stays_in_the_musicians_key_through_a_change(guide, change):
    rig = Rig(backing(), mode="follow", heard=keys(1, 2)[None], guide=guide)
    rig.run(6.2)
    rig.send(*change)
    rig.run(8 if change[0] == "finish" else 0.7)
    later = rig.units[rig.units["time"] > at(6.2)]
    assert len(later) and np.allclose(later["rate"], 2 ** (2 / 12))


@pytest.mark.parametrize("response", ["continuous", "reactive"])
def test_hold_keeps_it_in_its_section(response):
    song = signals.snapshot_of(
        np.r_[keys()[: at(16)], backing().audio[0, : at(16)]], bpm=120, downbeat=0
    )
    rig = Rig(song, mode="follow", heard=song.audio, response=response)
    rig.run(3)
    rig.set("hold", 1)
    rig.run(22)
    end = song.rhythm.sections.starts[1] / RATE
    assert end < 20 and rig.units["second"][rig.units["time"] > at(3.5)].max() < end


def test_quick_drums_are_each_answered_by_their_like():
    drums, order = (
        [drum(kind, 1) for kind in ("kick", "snare", "hat")],
        [0, 2, 1, 2, 0, 0, 2, 1] * 3,
    )
    kit, heard = np.zeros((2, at(4.5)), "f4")
    for index, each in enumerate(drums):
        kit[at(1.5 * index) :][: len(each)] += np.ravel(each)
    for index, kind in enumerate(order):
        heard[at(0.15 * index) :][: len(drums[kind])] += np.ravel(drums[kind]) / 2
    source = signals.snapshot_of(kit, segment="uniform", unit_seconds=1.5)
    by_timbre = {"listen/harmony": 0, "listen/timbre": 1, "shift_range": 0}
    units = following(heard, source, response="reactive", **by_timbre).units["unit"]
    assert len(units) == len(order) and np.mean(units == order) > 0.7


def test_a_log_with_a_round_trip_and_the_inputs_beat_replays(tmp_path):
    heard, log = band.plucked(SONG.changed(1.06, 2), RATE)[: at(6)], tmp_path / "log.txt"
    rig = Rig(backing(), heard=heard[None])
    set_round_trip(rig.state.core.inputs, 2000)
    soundfile.write(input_beside(log), heard, RATE, "FLOAT")
    with logging(log, rig.host, [], Settings()):
        for name, value in {"mode": "follow", "sync": 1, "clock/source": "input"}.items():
            rig.set(name, value)
        out = rig.run(6)
    assert "round_trip 2000" in log.read_text() and "clock/beat" in log.read_text()
    assert np.array_equal(wormway.render(backing(), score=log, seconds=6), out)
