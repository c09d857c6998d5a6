"""`follow` keeps to the musician's place, tempo and key."""

import numpy as np
import pytest
from scipy import signal

from tests.support import band, signals
from tests.support.band import BASS, DRUMS
from tests.support.duet import SONG, at, backing, errors, following, keys, played
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.events import FOLLOWING
from wormway.rt.inputs import set_round_trip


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


def test_it_plays_ahead_by_the_round_trip(guide):
    rig = Rig(backing(), mode="follow", heard=keys()[None], guide=guide)
    set_round_trip(rig.state.core.inputs, at(0.06))
    rig.run(12)
    assert errors(rig, lambda time: time + 0.06, since=4).max() < 0.02


def test_with_sync_its_units_are_on_the_clock(guide):
    rig = following(keys(1.1)[at(8 / 1.1) :][: at(14)], guide=guide, sync=1, **{"clock/bpm": 132})
    times, _, _ = played(rig, 4)
    assert np.allclose(times * 2.2, np.rint(times * 2.2), atol=0.01)
    assert errors(rig, lambda time: 8 + 1.1 * time, since=4).max() < 0.02


def test_it_keeps_to_its_range(guide):
    rig = following(keys()[: at(20)], guide=guide, start=0.5, end=0.75)
    places = played(rig)[1]
    assert places.min() >= 15.9 and places.max() < 24


def test_the_block_size_changes_nothing(guide):
    outs = [
        Rig(backing(), mode="follow", heard=keys(1.06, 2)[None, RATE:], guide=guide).run(4, block)
        for block in (37, 4096)
    ]
    assert np.array_equal(*outs)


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
