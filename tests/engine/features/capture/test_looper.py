"""A capture from bar to bar is a loop of those bars, in time."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import processes, signals
from tests.support.rig import Rig
from tests.support.signals import BEAT, RATE
from wormway.features.scores.log import logging
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.store.files import save_snapshot

BAR = 4 * BEAT


def melody(seconds, rests=()):
    """A note on each beat, and no two alike, so that no link suggests a loop."""
    notes = [signals.hit(150 * 1.07**n) / 2 for n in range(round(seconds / BEAT))]
    audio = np.zeros(round((seconds + 1) * RATE), np.float32)
    for beat, note in enumerate(notes):
        audio[round(beat * BEAT * RATE) :][: len(note)] += note * (beat not in rests)
    return audio


def record(heard, beats, unit="bar", until=3, **settings):
    """Player 2 records from 2 s on. Returns the rig, and the output up to so many laps after."""
    settings = {"clock/bpm": 120, "play": 0, "2/mode": "loop", **settings}
    rig = Rig(signals.drums(), heard=heard[None], **settings)
    out = [rig.run(1.75)]
    rig.send(f"next/{unit}/2/capture", 1)
    out.append(rig.run(beats * BEAT))
    rig.send(f"next/{unit}/2/capture", 0)
    return rig, np.concatenate([*out, rig.run(0.25 + until * beats * BEAT)])[:, 0]


def assert_laps(out, take, begins):
    """Each lap is the take, sample for sample, but for the seam."""
    laps = out[round(begins * RATE) :].reshape(-1, len(take))
    assert len(laps) == 3
    assert np.abs(laps - take)[:, 128:-300].max() < 2e-3


@pytest.mark.parametrize(
    ("beats", "unit", "rests"),
    [(16, "bar", ()), (4, "bar", ()), (8, "bar", (4, 5, 10, 11)), (3, "beat", ())],
)
def test_it_loops_whole_from_the_moment_that_it_ends(beats, unit, rests):
    heard, ends = melody(12, rests), 2 + beats * BEAT
    rig, out = record(heard, beats, unit)
    assert not out[: round(ends * RATE) - 64].any()
    assert_laps(out, heard[2 * RATE : round(ends * RATE)], ends)
    assert rig.state.recording(1).snapshot.bpm == pytest.approx(120)


def test_a_take_that_had_no_sound_ready_still_comes_in_on_time():
    heard = melody(12, rests=range(8))
    heard[round(3.9 * RATE) : 4 * RATE] = signals.hit(440)[: RATE // 10] / 2
    _, out = record(heard, 4, until=4)
    assert_laps(out, heard[2 * RATE : 4 * RATE], 6)


def test_a_silent_take_says_so_and_the_show_goes_on():
    with pytest.warns(WormwayWarning, match="player 2 gets no beat.*no sound"):
        rig, _ = record(np.zeros(8 * RATE, np.float32), 4, until=0.5)
    assert rig.state.get(1, "play") == 1


def test_a_bar_of_seven_eighths():
    rig = Rig(signals.drums(), heard=melody(8)[None], **{"clock/bpm": 120, "clock/meter": "7/8"})
    for value in (1, 0):
        rig.run(1.7)
        rig.send("next/bar/capture", value)
    rig.run(1)
    snapshot = rig.state.recording(0).snapshot
    assert (snapshot.duration, snapshot.bpm) == pytest.approx((1.75, 240), abs=1e-3)
    assert snapshot.rhythm.beat.per_bar == 7


def test_other_modes_play_while_they_record_and_get_the_beat():
    rig, out = record(melody(12), 8, until=0.2, **{"2/mode": "grain"})
    assert signals.level(out[3 * RATE : 6 * RATE]) > -50
    beat = rig.state.recording(1).snapshot.rhythm.beat
    assert beat.times[beat.places == 0][0] == pytest.approx(0, abs=1)
    assert beat.period == pytest.approx(BEAT * RATE)


def test_a_saved_loop_is_still_one(tmp_path):
    heard = melody(12, rests=(7,))
    rig, _ = record(heard, 4, until=0.2)
    save_snapshot(rig.state.recording(1).snapshot, path := tmp_path / "take.wormway")
    out = wormway.render(path, mode="loop", seconds=6)[:, 0]
    assert_laps(out, heard[2 * RATE : 4 * RATE], 0)


def test_a_log_replays_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes.write("in.wav", melody(6))
    heard = soundfile.read("in.wav", dtype="float32")[0]
    rig, pieces = Rig(signals.drums(), heard=heard[None]), []
    with logging(Path("log"), rig.host, (), Settings()):
        for message in [("2/mode", "loop"), ("next/bar/2/capture", 1), ("next/bar/2/capture", 0)]:
            rig.send(*message)
            pieces.append(rig.run(1.8))
    assert "capture/tempo 120" in Path("log").read_text()
    replayed = wormway.render(signals.drums(), score="log", input="in.wav", seconds=5.4)
    assert np.array_equal(replayed, np.concatenate(pieces))


def test_a_tempo_needs_a_capture_that_stands_alone():
    rig = Rig(signals.drums(), heard=melody(4)[None], **{"capture/add": 1})
    with pytest.raises(WormwayError, match="captured no sound"):
        rig.send("capture/tempo", 120)
    rig.run(2)
    rig.send("capture/last", 2)
    with pytest.raises(WormwayError, match="keeps that source's beat"):
        rig.send("capture/tempo", 120)
