"""What the default settings make of a song: phrases, whole bars, every section and no ending."""

import functools
import tempfile
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import songs
from tests.support.rhythms import RATE, as_audio, drums, note
from tests.support.rig import Listener, Rig
from wormway.modes.common.events import BEAT
from wormway_analysis.base.errors import WormwayError

FORM = "ABCBCD"


@functools.cache
def song(odd_metre=4):
    """With a final chord that dies away, and its analysis."""
    bars = {"A": 4, "B": 8, "C": 8, "D": 8}
    made = songs.song(FORM, bars, metres={"C": odd_metre}, seed=3)
    chord = as_audio(sum(note(hertz, 5, 0.005) for hertz in (131, 165, 196)))
    audio = np.hstack([made.audio, chord, np.zeros((1, RATE), np.float32)])
    with tempfile.TemporaryDirectory() as folder:  # in some parts, nothing marks the downbeat
        np.savetxt(beats := f"{folder}/song.beats", made.beats, ["%.6f", "%d"])
        return made, wormway.analyze(audio.T, sample_rate=RATE, beats=beats)


def played(snapshot, seconds, **settings):
    (rig := Rig(snapshot, **settings)).run(seconds)
    return rig.jumps


def runs_of(jumps, seconds):
    """The stretches of the source that were heard."""
    last = jumps.lands[-1] + seconds - jumps.times[-1]
    return np.append(0, jumps.lands), np.append(jumps.leaves, last)


def numbers_at(made, seconds):
    """The number in the bar of the beat at each time, or 0 off the beat."""
    times, numbers = np.array(made.beats).T
    nearest = np.abs(seconds[:, None] - times).argmin(axis=1)
    return np.where(np.abs(times[nearest] - seconds) < 0.03, numbers[nearest], 0)


@pytest.mark.parametrize("odd_metre", [4, 3])
def test_montage_plays_phrases_of_whole_bars(odd_metre):
    made, snapshot = song(odd_metre)
    jumps = played(snapshot, 400)
    assert len(jumps.times) > 10 and np.diff(jumps.times).min() >= 8 - 0.01
    assert {*numbers_at(made, jumps.leaves), *numbers_at(made, jumps.lands)} == {1}
    downbeats = [time for time, number in made.beats if number == 1]
    bars = np.searchsorted(downbeats, [jumps.leaves - 0.1, jumps.lands - 0.1])
    assert np.mean((bars[0] - bars[1]) % 4 == 0) > 0.7


@pytest.mark.parametrize("mode", ["oracle", "infinite"])
@pytest.mark.parametrize("odd_metre", [4, 3])
def test_the_unit_modes_keep_the_bar(mode, odd_metre):
    made, snapshot = song(odd_metre)
    jumps = played(snapshot, 200, mode=mode)
    left, landed = numbers_at(made, jumps.leaves), numbers_at(made, jumps.lands)
    assert len(left) > 15 and left.all() and left.tolist() == landed.tolist()


@pytest.mark.parametrize(
    "settings", [{}, {"min_duration": 20}, {"mode": "oracle"}, {"mode": "infinite"}], ids=str
)
def test_an_endless_song_visits_every_part_and_never_ends(settings):
    made, snapshot = song()
    jumps = played(snapshot, 400, **settings)
    starts, ends = runs_of(jumps, 400)
    assert ends.max() <= made.audio.shape[1] / RATE + 0.03
    moments = np.concatenate(
        [np.arange(start, end) for start, end in zip(starts, ends, strict=True)]
    )
    letters = np.array([*FORM])[np.searchsorted(made.starts, moments + 0.1) - 1]
    assert set(letters) == set(FORM) and len(set(letters[len(letters) // 2 :])) >= 3
    assert np.abs(jumps.leaves - jumps.lands).min() > 1.9


def test_no_jump_cuts_a_word():
    snapshot = song()[1]
    beat = snapshot.rhythm.beat
    voice = (np.cumsum(beat.places == 0) % 3 == 0).astype(np.float32)
    sung = replace(snapshot, rhythm=replace(snapshot.rhythm, beat=replace(beat, voice=voice)))

    def share_in_words(source):
        jumps = played(source, 400)
        ends = np.append(jumps.leaves, jumps.lands) + 0.1
        return voice[np.searchsorted(beat.times / RATE, ends) - 1].mean()

    assert share_in_words(sung) < 0.06 and share_in_words(snapshot) > 0.15


def test_the_clock_and_the_reported_bar_follow_the_source():
    audio = np.hstack([drums("rock", 100, 8).audio, drums("waltz", 140, 12).audio])
    rig = Rig(wormway.analyze(audio.T, sample_rate=RATE), mode="loop")
    for seconds, bpm, metre in ((10, 100, 4), (17, 140, 3)):
        rig.run(seconds)
        assert rig.state.core.clock.tempo == pytest.approx(bpm, rel=0.02)
        assert rig.events(BEAT)["second"][-1] == metre


def positions(rig, seconds):
    found = []
    Listener(rig.host, tick=lambda: found.append(rig.state.core.slots[0].position))
    rig.run(seconds)
    return np.array(found)


def letters_at(snapshot, seconds):
    starts, letters = zip(*snapshot.sections, strict=True)
    return np.array(letters)[np.searchsorted(starts, seconds, "right").clip(1) - 1]


@pytest.mark.parametrize("mode", ["montage", "oracle", "infinite", "loop"])
def test_goto_goes_on_a_bar_line_and_hold_keeps_it_there(mode):
    made, snapshot = song()
    rig, goal = Rig(snapshot, mode=mode), letters_at(snapshot, made.starts[2] + 4)
    rig.run(1.3)
    rig.set("hold", 1), rig.send("goto", goal.lower())
    rig.run(8.5)
    jumps = rig.jumps
    landed = np.abs(jumps.lands[:, None] - made.starts[[2, 4]]) < 0.03
    (first, *_), (which, *_) = landed.nonzero()
    assert jumps.times[first] < 8.1 and abs((jumps.times[first] + 1) % 2 - 1) < 0.03
    held, (start, end) = positions(rig, 60), made.starts[2 + 2 * which :][:2]
    assert start - 0.35 < held.min() < held.max() < end + 0.1
    assert np.ptp(held) > 6
    rig.set("hold", 0)
    assert np.ptp(positions(rig, 150)) > 20


def test_a_section_that_is_not_there_is_refused():
    with pytest.raises(WormwayError, match="no section Q; this source has A, B"):
        Rig(song()[1]).send("goto", "q")


@pytest.mark.parametrize(
    ("settings", "message", "part"),
    [
        ({"start": 0.5}, (), 3),
        ({"start": 0.27, "mode": "oracle"}, (), 2),
        ({"mode": "oracle", "sync": 1}, ("seek", 45), 3),
        ({"quantize": 0}, ("seek", 75), 5),
        ({"mode": "walk"}, ("seek", 30), 2),
    ],
    ids=str,
)
def test_hold_keeps_the_section_that_the_player_is_sent_to(settings, message, part):
    made, snapshot = song()
    rig, start = Rig(snapshot, hold=1, **settings), made.starts[part]
    rig.run(1.05)
    message and rig.send(*message)
    rig.run(1)
    held = positions(rig, 30)
    assert np.mean((start - 0.35 < held) & (held < start + 16.05)) > 0.98 and np.ptp(held) > 4


def test_montage_plays_every_file_of_a_folder_and_no_ending_or_silence(tmp_path):
    audio, loop = song()[1].audio[0], drums("funk", 120, 4).audio[0]
    gap = np.zeros(8 * RATE, np.float32)
    soundfile.write(tmp_path / "a.wav", np.insert(audio, 40 * RATE, gap), RATE)
    soundfile.write(tmp_path / "b.wav", loop, RATE)
    starts, ends = runs_of(played(wormway.analyze(tmp_path, only="frames"), 500), 500)

    def seconds_heard(first, last):
        return np.sum((np.minimum(ends, last) - np.maximum(starts, first)).clip(0))

    joint = len(audio) / RATE + 8
    assert seconds_heard(42.1, 47.9) == seconds_heard(joint - 5.9, joint - 1) == 0
    assert seconds_heard(joint, joint + 8) > 7 and seconds_heard(50, 90) > 100


@pytest.mark.parametrize("mode", ["oracle", "infinite"])
def test_a_start_near_the_ending_leaves_room_to_play(mode):
    (rig := Rig(song()[1], mode=mode, start=0.9)).run(20)
    assert len(set(rig.units["unit"])) > 4
