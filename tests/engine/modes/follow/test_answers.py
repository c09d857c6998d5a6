"""What `follow` chooses to answer with, and how soon."""

import numpy as np

from tests.support import band, signals
from tests.support.band import KEYS
from tests.support.duet import SONG, at, following, keys, played, whole
from tests.support.libraries import drum
from tests.support.rig import Rig
from tests.support.signals import RATE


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
